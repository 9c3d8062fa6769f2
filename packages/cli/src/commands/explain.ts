import { existsSync } from 'node:fs';
import { compileSelector, formatRecord, type HistoryRecord, isActionRecord, readHistory } from '@sysranger/actions';
import { collectorsOf, type Program, suggest } from '@sysranger/grammar';
import { Rehearsal, withHostsKnown } from '@sysranger/pipeline';
import { detailNamesPid, InputError, isoTime, jsonLine, type Recorded, UsageError } from '@sysranger/protocol';
import { Recordings } from '@sysranger/recording';
import { SHORT_WAITS, stateFolder } from '@sysranger/services';
import { startMonitor } from '@sysranger/services/monitor';
import { ExplanationFinder, formatExplanation, MAX_EXPLAINED, type Question } from '@sysranger/workbench';
import { openPast, readBy } from '../open-past.ts';
import type { CommonOptions } from '../options.ts';
import { loadRules } from '../rules-file.ts';
import { print, terminal } from '../terminal.ts';
import { momentOption } from '../time-option.ts';

const HISTORY_LINES = 10;

type Options = CommonOptions & { pid?: number; name?: string; collector?: string; recording?: string[]; at?: string };

async function searchSnapshots(
  program: Program,
  finder: ExplanationFinder,
  snapshots: AsyncIterable<Recorded>,
  { workers }: Options,
  traced: ExplanationFinder['traced'] = finder.traced,
): Promise<void> {
  const onCount = finder.add.bind(finder);
  const rehearsal = new Rehearsal(program, { log: terminal, workers, traced, onCount });
  for await (const recorded of withHostsKnown(snapshots, [rehearsal])) finder.add(await rehearsal.play(recorded));
  finder.addLate(await rehearsal.end());
}

/** Replays the time before the moment, so that timers and strikes stand as they did, and explains the moment alone. */
async function searchPast(program: Program, finder: ExplanationFinder, at: number, options: Options): Promise<void> {
  const past = await openPast(options, terminal.warn);
  const { collectors, warmUp } = readBy([program]);
  const times = new Map((await past.at(at, collectors)).map(({ snapshot }) => [snapshot.collector, snapshot.at]));
  for (const name of collectors)
    if (!times.has(name)) terminal.warn(`no ${name} snapshot was kept then, so how its rules went is unknown`);
  const snapshots = past.read({ since: Math.min(...times.values()), until: at, warmUp, collectors });
  const traced: ExplanationFinder['traced'] = (snapshot, instance) =>
    snapshot.at === times.get(snapshot.collector) && finder.traced(snapshot, instance);
  await searchSnapshots(program, finder, snapshots, options, traced);
}

/** Runs one cycle as a dry run, starting from the state that the monitor has stored. */
async function searchThisHost(program: Program, finder: ExplanationFinder, options: Options): Promise<void> {
  const watchers = { onRecords: finder.addLate.bind(finder), traced: finder.traced, onStep: finder.add.bind(finder) };
  const monitor = await startMonitor(program, { ...options, dryRun: true, workers: 0 }, terminal, watchers);
  await monitor.schedule.once(program);
  await monitor.stop(SHORT_WAITS);
}

/** A process that was killed can no longer be looked at, but the history has the values that its rule saw. */
async function pastActions({ instance, at = Infinity }: Question, { stateDir }: Options): Promise<HistoryRecord[]> {
  const folder = stateFolder(stateDir);
  const selects = compileSelector({ instance });
  const found: HistoryRecord[] = [];
  if (instance === undefined || !existsSync(folder)) return found;
  // The record of a repair on a daemon or a user has the affected pids only in its `detail` text.
  const namesPid = (detail = ''): boolean => detailNamesPid(detail, instance);
  for await (const record of readHistory(folder, terminal.warn)) {
    const isWanted = isActionRecord(record) && record.held !== 'repeat' && (selects(record) || namesPid(record.detail));
    if (isWanted && Date.parse(record.at) <= at) found.push(record);
    if (found.length > HISTORY_LINES) found.shift();
  }
  return found;
}

export async function explain(file: string, named: string | undefined, options: Options): Promise<number> {
  const { recording, json, pid, name, host } = options;
  const [instance, extra] = [named, pid?.toString(), name].filter((given) => given !== undefined);
  if (extra !== undefined)
    throw new UsageError('ask about one instance: give it as an argument, or with --pid or --name');

  if (instance === undefined && !options.collector && !options.at)
    throw new UsageError('say what to explain: a pid or a name, or else --collector or --at');
  const program = await loadRules(file, recording || options.at ? 'look' : 'run');
  const collector = options.collector?.toLowerCase();
  if (collector && !collectorsOf(program).some((used) => used === collector))
    throw new UsageError(`the rules have no ruleset for "${collector}". ${suggest(collector, collectorsOf(program))}`);

  const at = options.at ? momentOption(options.at) : undefined;
  const question = { instance, collector, host: recording && host, at };
  const finder = new ExplanationFinder(question);
  const recordings = recording && new Recordings(recording, terminal.warn, [...program.collectors.keys()]);
  if (recordings) await searchSnapshots(program, finder, recordings, options);
  else if (at !== undefined) await searchPast(program, finder, at, options);
  else await searchThisHost(program, finder, options);
  const { explanations, overflowed } = finder;
  const past = recording ? [] : await pastActions(question, options);
  const notFound = `no snapshot that the rules use has ${instance ?? 'such an instance'}${at ? ` ${recording ? 'by' : 'at'} ${isoTime(at % 1000 === 999 ? at - 999 : at)}` : ''}`;
  if (explanations.length + past.length === 0) throw new InputError(notFound);

  if (json)
    print(
      [
        ...explanations.map((one) => ({ ...one, at: isoTime(one.at) })),
        ...past.map((record) => ({ history: record })),
      ].map(jsonLine),
    );
  else {
    const history = past.length ? [['The history has:', ...past.map((record) => `  ${formatRecord(record)}`)]] : [];
    print([[...explanations.map(formatExplanation), ...history].map((lines) => lines.join('\n')).join('\n\n')]);
  }
  if (explanations.length === 0) terminal.info(`${notFound} any more`);
  if (overflowed) terminal.info(`only ${MAX_EXPLAINED} instances are shown; ask for one by its pid or name`);
  return 0;
}
