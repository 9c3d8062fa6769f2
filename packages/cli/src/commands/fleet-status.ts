import {
  countWaiting,
  describeStreams,
  type ListedEvaluator,
  lastWriter,
  listEvaluators,
  STREAMS,
  type StreamUse,
} from '@sysranger/bus/nats';
import { fleetProblems, fleetStores, hashOfHost } from '@sysranger/fleet';
import { formatDuration, units } from '@sysranger/grammar';
import { type HostRecord, InputError, isoTime, jsonLine, plural, printable } from '@sysranger/protocol';
import { overwrite } from '@sysranger/runtime';
import { enrolledHosts } from '@sysranger/services';
import { openLink } from '@sysranger/services/connect';
import type { CommonOptions } from '../options.ts';
import { formatTable } from '../table.ts';
import { print, terminal } from '../terminal.ts';

const warn = (_: string, text: string): void => terminal.warn(text);

function stateOf({ silent, retired }: Pick<HostRecord, 'silent' | 'retired'>): string {
  if (retired) return 'being retired';
  return silent ? `silent for ${formatDuration(silent)} or more` : 'reporting';
}

function evaluatorTable(evaluators: ListedEvaluator[]): string[] {
  const rows = evaluators.map(({ host, pid, rules }) => [host, String(pid), rules]);
  const columns = [{ title: 'evaluator' }, { title: 'pid', numeric: true }, { title: 'rules' }];
  return rows.length > 0 ? [...formatTable(columns, rows), ''] : [];
}

function hostTable(
  hosts: (Pick<HostRecord, 'rules' | 'silent' | 'retired'> & { name: string })[],
  neverReported: string[],
): string[] {
  if (hosts.length + neverReported.length === 0) return ['No live host has reported.'];
  const rows = [
    ...neverReported.map((name) => [name, '', 'has never reported']),
    ...hosts.map((host) => [host.name, host.rules, stateOf(host)]),
  ];
  return formatTable([{ title: 'host' }, { title: 'rules' }, { title: 'state' }], rows);
}

function streamTable(streams: StreamUse[]): string[] {
  const rows = streams.map(({ name, messages, bytes, maxBytes, retention, replicas }) => [
    name,
    String(messages),
    units.size.format(bytes),
    maxBytes ? units.size.format(maxBytes) : '',
    retention ? formatDuration(retention) : '',
    String(replicas),
  ]);
  const numbers = ['messages', 'size', 'limit', 'kept for', 'replicas'].map((title) => ({ title, numeric: true }));
  return formatTable([{ title: 'stream' }, ...numbers], rows);
}

export async function status(options: CommonOptions & { dir?: string }): Promise<number> {
  const enrolled = await enrolledHosts(options);
  const { link } = await openLink(options, 'read', terminal);
  const streams = await describeStreams(link);
  const [records, writer, waiting, problems, running] = await Promise.all([
    fleetStores(link, warn).hosts.list(),
    lastWriter(link),
    countWaiting(link),
    fleetProblems(link),
    listEvaluators(link),
  ]);
  const neverReported = enrolled?.filter((name) => !records.has(name)) ?? null;
  const hosts = Array.from(records, ([name, record]) => ({
    name,
    rules: hashOfHost(record),
    silent: record.silent,
    retired: record.retired ?? false,
  }));
  hosts.sort((a, b) => b.silent - a.silent || a.name.localeCompare(b.name));
  const setAside = streams.find(({ name }) => name === link.names.stream(STREAMS.rejects))?.total ?? 0;
  const exitStatus = problems.length > 0 ? 1 : 0;
  if (options.json) {
    const notifier = writer ? { host: writer.host, heardAt: isoTime(writer.at) } : null;
    const evaluators = running.map((one) => ({ ...one, heardAt: isoTime(one.heardAt) }));
    print([jsonLine({ notifier, evaluators, waiting, setAside, hosts, neverReported, streams, problems })]);
    return exitStatus;
  }

  const notifier = writer && `${writer.host}, heard ${formatDuration(Math.max(0, Date.now() - writer.at) / 1000)} ago`;
  print([
    ...problems.map((text) => printable(`Problem:    ${text}`)),
    printable(`Notifier:   ${notifier ?? 'none is active, so the list of hosts may be out of date'}`),
    `Evaluators: ${waiting === null ? 'none has run yet' : `${running.length} listed, with ${plural(waiting, 'batch', 'batches')} waiting`}`,
    `Set aside:  ${plural(setAside, 'message')}`,
    '',
    ...evaluatorTable(running),
    ...hostTable(hosts, neverReported ?? []),
    '',
    ...streamTable(streams),
  ]);
  return exitStatus;
}

export async function retire(names: string[], options: CommonOptions): Promise<number> {
  const { hosts } = fleetStores((await openLink(options, 'read', terminal)).link, warn);
  const known = await hosts.list();
  const unknown = names.filter((name) => !known.has(name));
  if (unknown.length > 0)
    throw new InputError(
      `no host ${unknown.join(', ')} has reported, so none was retired; "sysranger fleet status" lists them`,
    );
  for (const [name, record] of known) {
    if (names.includes(name)) await overwrite(hosts, name, (latest = record) => ({ ...latest, retired: true }));
  }
  terminal.info('the notifier will close their alerts and forget them; a host that reports again is taken back');
  return 0;
}
