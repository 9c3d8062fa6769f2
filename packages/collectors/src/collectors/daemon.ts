import { identityOf, matcherFor, type Needs, type Selection } from '@sysranger/grammar';
import type { HostSource } from '@sysranger/host';
import { findByOtherName, mayBeCalled, membersOf } from '@sysranger/host';
import type { Instance } from '@sysranger/protocol';
import { errorText, isThreadName, namesBehindThreadName } from '@sysranger/protocol';
import type { Collector, Request } from '../collector.ts';
import type { Scan, ScannedProcess } from '../scan.ts';
import { groupNonZombies, SOME_UNREAD, totalsOf } from '../scan.ts';
import { SharedMemory } from '../shared-memory.ts';

/** The `name` patterns that none of these names matches. */
function unmatchedPatterns(names: string[], selections: Selection[]): string[] {
  const patterns = selections.flatMap(({ patterns }) => {
    const excluded = patterns.filter(({ negated }) => negated).map(({ text }) => matcherFor('regex', text));
    const included = names.filter((name) => !excluded.some((matches) => matches(name)));
    const wanted = patterns.filter(({ negated }) => !negated).map(({ text }) => text);
    return wanted.filter((text) => !names.includes(text) && !included.some(matcherFor('regex', text)));
  });
  return [...new Set(patterns)];
}

/** The patterns that need an instance of their own. */
function missingNames(instances: Instance[], { names: selections, daemons }: Needs): string[] {
  // An instance that stands for a pattern which matched nothing must not satisfy another pattern.
  const isReal = ({ name, number }: Instance): boolean => number !== 0 || daemons.some((block) => block.name === name);
  const present = new Set(instances.map(({ name }) => name));
  const real = instances.filter(isReal).map(({ name }) => String(name));
  return unmatchedPatterns(real, selections).filter((text) => !present.has(text));
}

/** For a replay: adds an instance with no processes for each name that the rules select but the recording lacks. */
export function withMissingDaemons(instances: Instance[], needs: Needs, complete: boolean): Instance[] {
  return [...instances, ...missingNames(instances, needs).map((name) => ({ name, ...totalsOf([], complete) }))];
}

interface Found {
  /** Undefined if it cannot be told which they are. */
  members?: readonly ScannedProcess[];
  /** How its processes were found, unless they simply have its name. */
  by?: 'block' | 'other name';
}

/** A process that has only a thread's name is counted under its program's, unless a rule asks for the thread's name. */
function byName(scan: Scan, needs: Needs): Map<string, Found> {
  const patterns = needs.names.flatMap((selection) => selection.patterns);
  const keepsThreadNames = patterns.some(({ text }) => text.split(/[|()]/).some(isThreadName));
  const nameOf = (one: ScannedProcess): string | null =>
    keepsThreadNames || !isThreadName(one.name) ? one.name : (namesBehindThreadName(one)?.[0] ?? one.name);
  const daemons = new Map<string, Found>();
  for (const [name, members] of groupNonZombies(scan, nameOf))
    if (name !== null)
      daemons.set(name, { members, by: members.every((one) => one.name === name) ? undefined : 'other name' });
  return daemons;
}

async function findDaemons(source: HostSource, scan: Scan, { needs, warn }: Request): Promise<Map<string, Found>> {
  const daemons = byName(scan, needs);
  for (const block of needs.daemons) {
    const members = await membersOf(source, identityOf(block), scan.processes).catch(
      (error) => void warn(`${block.name} is unknown: ${errorText(error)}`),
    );
    daemons.set(block.name, { members, by: 'block' });
  }
  const missing = (): string[] =>
    missingNames(
      Array.from(daemons.keys(), (name) => ({ name })),
      needs,
    );
  const matchers = missing().map((text) => matcherFor('regex', text));
  if (matchers.length === 0) return daemons;
  const isWanted = (name: string): boolean => matchers.some((matches) => matches(name));
  const { groups, doubtful } = await findByOtherName(scan.processes, isWanted);
  for (const [name, members] of groups) if (!daemons.has(name)) daemons.set(name, { members, by: 'other name' });
  for (const name of missing()) {
    const script = [...doubtful].find(matcherFor('regex', name));
    if (script) warn(`${name} is unknown: cannot tell whether a process that names ${script} runs it`);
    const mayRun = script !== undefined || scan.processes.some((one) => mayBeCalled(source, one, name));
    daemons.set(name, { members: mayRun ? undefined : [] });
  }
  return daemons;
}

const DETAIL_FIELDS = ['pid', 'ppid', 'age', 'threads', 'fds'];

function detailsOf(members: readonly ScannedProcess[]): Instance {
  const [oldest] = members.toSorted((a, b) => a.start - b.start || a.pid - b.pid);
  const sum = (field: 'threads' | 'fds'): number | null =>
    members.some((one) => one[field] == null) ? null : members.reduce((total, one) => total + (one[field] ?? 0), 0);
  return {
    pid: oldest?.pid ?? null,
    ppid: oldest?.ppid ?? null,
    age: oldest?.age ?? null,
    threads: sum('threads'),
    fds: sum('fds'),
  };
}

export const daemon: Collector = ({ source, clock }) => {
  const memory = new SharedMemory(source, clock);
  return async (request) => {
    const { needs, warn } = request;
    const scan = await request.scan();
    if (scan.missed) request.cut(SOME_UNREAD);
    else if (!scan.complete) warn('some processes are hidden from this user, so counts are unknown');
    const daemons = await findDaemons(source, scan, request);
    const groups = new Map(Array.from(daemons, ([name, { members = [] }]) => [name, members]));
    const sizes = await memory.sizesOf(groups, needs.fields.has('size'), needs.every, request.isOnly);
    const isDetailed = DETAIL_FIELDS.some((field) => needs.fields.has(field));
    return Array.from(daemons, ([name, { members, by }]): Instance => {
      // The children of a mere name, such as cron or bash, are other programs. A block's children are its own.
      const childCpu = by === 'block' ? scan.childCpu : undefined;
      const totals = totalsOf(members ?? [], scan.complete && members !== undefined, sizes.get(name), childCpu);
      const details = isDetailed && scan.complete && members && detailsOf(members);
      return { name, ...totals, ...details, ...(by && { pids: members?.map(({ pid }) => pid).join(' ') ?? '' }) };
    });
  };
};
