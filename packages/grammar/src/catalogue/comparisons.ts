import { collectorKinds, type Field, factsSchema, findField, schemaOf, type Unit } from '@sysranger/protocol';
import type { Argument, Call } from '../parse/syntax.ts';
import type { Comparison } from '../program/test-kinds.ts';
import { argument, oneOf, readQuantity } from './arguments.ts';
import type { Entry, Scope } from './entry.ts';
import { unitOf } from './measures.ts';
import { readOperator, readThresholds } from './thresholds.ts';

const PRESSURES = ['cpu', 'memory', 'io'];

function readComparison(call: Call, measure: string, args: Argument[], { kind: collector, report }: Scope): Comparison {
  const name = call.word.text.toLowerCase();
  const own = findField(schemaOf(collector), measure);
  const field = (own ?? findField(factsSchema, measure)) as Field;
  const unit = unitOf(field) ?? 'count';
  const alternative = (other: Unit): string | undefined => {
    const fitting = schemaOf(collector).fields.find(({ kind }) => kind === other);
    return fitting && `${fitting.name}(${call.inside.text})`;
  };
  const limits = readThresholds(call, args, (text) => readQuantity(name, unit, text, alternative), report);
  return { kind: 'compare', from: own ? 'instance' : 'facts', field: field.name, unit, ...limits };
}

function comparison(name: string, help: string): Entry {
  const isFact = unitOf(findField(factsSchema, name)) !== undefined;
  return {
    group: 'comparison',
    usage: `${name}([op,] threshold…)`,
    takes: [1, Infinity],
    help,
    collectors: collectorKinds.filter((collector) => isFact || unitOf(findField(schemaOf(collector), name))),
    read: (call, scope) => ({ test: readComparison(call, name, call.args, scope) }),
  };
}

/**
 * A comparison that warns if it has no operator, because the default, `gt`, is seldom meant: `uid(0)` means "over 0".
 */
function comparisonExpectingOperator(name: string, likely: string, help: string): Entry {
  const entry = comparison(name, help);
  const read: Entry['read'] = (call, scope) => {
    const { text } = call.inside;
    if (!readOperator(argument(call)))
      scope.report.warn(
        call,
        `without an operator, this means over ${text}`,
        `Write ${name}(${likely},${text}) or ${name}(gt,${text}).`,
      );
    return entry.read(call, scope);
  };
  return { ...entry, read };
}

const pressure: Entry = {
  group: 'comparison',
  usage: 'pressure(cpu|memory|io, [op,] threshold…)',
  takes: [2, Infinity],
  help: 'The share of the last 10 seconds in which some task waited for that, in per cent.',
  collectors: collectorKinds,
  read: (call, scope) => ({
    test: readComparison(call, `pressure_${oneOf(argument(call), PRESSURES, 'pressure')}`, call.args.slice(1), scope),
  }),
};

export const comparisons: Record<string, Entry> = {
  cpu: comparison('cpu', 'CPU use, in per cent.'),
  pct: comparison('pct', 'How full a filesystem is, or how busy a disk or an interface; elsewhere the same as `cpu`.'),
  size: comparison('size', 'Memory or space in use.'),
  rss: comparison('rss', 'The resident memory of the processes added up, which counts shared pages many times.'),
  free: comparison('free', 'Space left for ordinary users.'),
  time: comparison('time', 'CPU time used; for a service, the time it took to answer.'),
  number: comparison('number', 'How many processes; for a service, 1 if it is up and 0 if not.'),
  uid: comparisonExpectingOperator('uid', 'eq', "The owner's id."),
  age: comparison('age', 'Time since a process or daemon started, or since a file was changed.'),
  threads: comparison('threads', 'The threads of a process or daemon.'),
  fds: comparison('fds', "Open file descriptors; for the system, in per cent of the kernel's limit."),
  restarts: comparison('restarts', 'How often systemd has restarted the unit by itself.'),
  inodes: comparison('inodes', 'Inodes in use, in per cent.'),
  status: comparisonExpectingOperator('status', 'eq', 'The HTTP status of a URL.'),
  expires: comparisonExpectingOperator('expires', 'lt', "Time left on a service's TLS certificate."),
  loadavg: comparison('loadavg', "The host's load average over one minute."),
  loadavg5: comparison('loadavg5', 'The same, over five minutes.'),
  loadavg15: comparison('loadavg15', 'The same, over fifteen minutes.'),
  mem: comparison('mem', "The host's memory in use, in per cent."),
  swap: comparison('swap', "The host's swap in use, in per cent."),
  pressure,
  numusers: comparison('numusers', 'Login sessions on the host.'),
  numprocs: comparison('numprocs', 'Processes on the host.'),
  numcpus: comparison('numcpus', 'Processors online.'),
  silent: comparison('silent', 'In a fleet: how long the host has not reported.'),
  uptime: comparison('uptime', 'Time since the host booted.'),
};
