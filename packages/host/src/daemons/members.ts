import { groupBy } from '@sysranger/runtime';
import type { Host } from '../open-host.ts';
import type { HostProcess, HostSource, ProcessDetails } from '../source.ts';
import { findByOtherName } from './find-by-other-name.ts';
import { isKnownInterpreter, isNamedAfterScript } from './other-names.ts';
import { processOfPidFile, StalePidFile } from './pid-file.ts';

/** A process with all the fields that a selection can test. */
export type NamedProcess = Readonly<HostProcess> & ProcessDetails & Record<'user' | 'group' | 'parent', string | null>;

/** What tells one daemon's processes from the others. With neither `pidfile` nor `matches`, that is its name. */
export interface DaemonIdentity {
  name: string;
  pidfile?: string;
  /** Null if that depends on a value that is unknown. With `otherName`, the process also counts as having that name. */
  matches?(process: NamedProcess, otherName?: string): boolean | null;
  /** Whether the process has the daemon's name. */
  hasName(process: NamedProcess): boolean;
  /** `matches` tests the process's name. */
  selectsByName: boolean;
  /** Processes in containers count too. */
  inAnyNamespace: boolean;
}

function withDescendants<P extends NamedProcess>(pid: number, processes: readonly P[]): P[] {
  const children = groupBy(processes, ({ ppid }) => ppid);
  const family = new Set(processes.filter((one) => one.pid === pid));
  for (const member of family) for (const child of children.get(member.pid) ?? []) family.add(child);
  return [...family].sort((a, b) => a.pid - b.pid);
}

async function byPidFile<P extends NamedProcess>(
  source: HostSource,
  path: string,
  processes: readonly P[],
): Promise<P[]> {
  const main = await processOfPidFile(source, path).catch((error) =>
    error instanceof StalePidFile ? undefined : Promise.reject(error),
  );
  if (main && !processes.some(({ pid }) => pid === main.pid)) throw new Error('it has only just started');
  return main ? withDescendants(main.pid, processes) : [];
}

/**
 * Whether a process may have this name, or one that this pattern matches, because its full name or the script that it
 * runs cannot be read.
 */
export function mayBeCalled(source: HostSource, { pid, name, cmd, zombie }: NamedProcess, pattern: string): boolean {
  const hidesScript = cmd === null && source.live && !zombie && isKnownInterpreter(name ?? '');
  if (hidesScript) return source.kernelName(pid) !== null;
  const start = name === null ? source.kernelName(pid) : null;
  if (start === null) return false;
  const [literal = ''] = pattern.replaceAll('\\', '').split(/\.?[*+?]|[[({|]/);
  return literal.startsWith(start) || (literal.length < pattern.length && start.startsWith(literal));
}

/** For a daemon of which no process has the expected name. Throws if it cannot be told whether its script runs. */
async function byOtherName<P extends NamedProcess>(
  processes: readonly P[],
  isWanted: (name: string, process: P) => boolean,
): Promise<P[]> {
  const { groups, doubtful } = await findByOtherName(processes, isWanted);
  const [script] = doubtful;
  if (groups.size === 0 && script) throw new Error(`cannot tell whether a process that names ${script} runs it`);
  return [...groups.values()].flat();
}

/** The living processes of a daemon, from among those given. Throws if it cannot be told which they are. */
export async function membersOf<P extends NamedProcess>(
  source: HostSource,
  { name, pidfile, matches, hasName, selectsByName, inAnyNamespace }: DaemonIdentity,
  processes: readonly P[],
): Promise<P[]> {
  const counts = (one: P): boolean => !one.zombie && (inAnyNamespace || !source.isContained(one.pid));
  if (!pidfile && !matches) {
    const named = processes.filter((one) => hasName(one) && counts(one));
    const found =
      named.length > 0 ? named : await byOtherName(processes, (other, one) => other === name && counts(one));
    if (found.length === 0 && processes.some((one) => mayBeCalled(source, one, name)))
      throw new Error('the name of a process cannot be read');
    return found;
  }
  const members: P[] = [];
  const considered = pidfile ? await byPidFile(source, pidfile, processes) : processes;
  for (const one of considered) {
    const matched = matches ? matches(one) : true;
    if (matched === false || !counts(one)) continue;
    if (matched) members.push(one);
    // A process that ended while it was being read has unknown values too, and does not matter.
    else if ((await source.process(one.pid))?.zombie === false)
      throw new Error(`a value that it is selected by is unknown for process ${one.pid}`);
  }
  if (members.length > 0 || !matches || !selectsByName) return members;
  return byOtherName(
    considered.filter((one) => !isNamedAfterScript(one)),
    (other, one) => matches(one, other) === true && counts(one),
  );
}

/** The daemon's processes at this moment. `fields` are those that its selections test. */
export async function findDaemon(
  { source, accounts }: Host,
  identity: DaemonIdentity,
  fields: ReadonlySet<string>,
): Promise<NamedProcess[]> {
  const { processes, complete } = await source.processes();
  if (!complete) throw new Error('some processes are hidden from this user');
  await accounts.preload(processes);
  const detailsOf = source.details(fields);
  const names = new Map(processes.map(({ pid, name }) => [pid, name]));
  const named = processes.map((one) => ({
    ...one,
    ...detailsOf(one),
    user: accounts.userName(one.uid),
    group: accounts.groupName(one.gid),
    parent: one.ppid === 0 ? '' : (names.get(one.ppid) ?? null),
  }));
  return membersOf(source, identity, named);
}
