import type { HistoryRecord } from '@sysranger/actions';
import { formatRecord } from '@sysranger/actions';
import type { Program } from '@sysranger/grammar';
import { Rehearsal, withHostsKnown } from '@sysranger/pipeline';
import { InputError, jsonLine, plural, type Recorded, replayTimeOf, UsageError } from '@sysranger/protocol';
import { Recordings } from '@sysranger/recording';
import { Difference, MissingData, Summary } from '@sysranger/workbench';
import { openPast, readBy } from '../open-past.ts';
import type { CommonOptions } from '../options.ts';
import { ActionPrinter } from '../print-records.ts';
import { formatSummary } from '../print-summary.ts';
import { Progress } from '../progress.ts';
import { loadRules } from '../rules-file.ts';
import { drained, print, printError, terminal } from '../terminal.ts';
import { spanOptions } from '../time-option.ts';

type ReplayOptions = CommonOptions & {
  rules?: string;
  against?: string;
  summary?: boolean;
  speed?: number;
  since?: string;
  until?: string;
};

/** The snapshots to replay. What those before `since` lead to is not shown: they only warm the rules up. */
interface Source {
  snapshots: AsyncIterable<Recorded>;
  since: number;
}

const progress = new Progress();
const log = {
  info: terminal.info,
  warn(text: string): void {
    progress.clear();
    terminal.warn(text);
  },
};

async function* withProgress(
  snapshots: AsyncIterable<Recorded>,
  reader: { progress?: number },
): AsyncGenerator<Recorded> {
  let count = 0;
  try {
    for await (const recorded of snapshots) {
      yield recorded;
      progress.show(++count, replayTimeOf(recorded), reader.progress);
      if (!(await drained())) break;
    }
  } finally {
    progress.clear();
  }
}

async function* upTo(recordings: Recordings, since: number, until: number): AsyncGenerator<Recorded> {
  let isEmpty = true;
  for await (const recorded of recordings) {
    if (replayTimeOf(recorded) > until) continue;
    if (replayTimeOf(recorded) >= since) isEmpty = false;
    yield recorded;
  }
  if (isEmpty) throw new InputError('the recording has no snapshot from that time');
}

/** The recordings, or else this host's past. */
async function openSource(paths: string[], programs: Program[], options: ReplayOptions): Promise<Source> {
  const { since = -Infinity, until = Infinity } = spanOptions(options);
  if (paths.length > 0) {
    const recordings = new Recordings(
      paths,
      log.warn,
      programs.flatMap(({ collectors }) => [...collectors.keys()]),
    );
    return { since, snapshots: withProgress(upTo(recordings, since, until), recordings) };
  }
  const past = await openPast(options, log.warn);
  return { since, snapshots: withProgress(past.read({ since, until, ...readBy(programs) }), past) };
}

function fromSince(records: HistoryRecord[], since: number): HistoryRecord[] {
  return since === -Infinity ? records : records.filter(({ at }) => Date.parse(at) >= since);
}

async function rehearse(
  program: Program,
  { snapshots, since }: Source,
  { json, workers = 0, summary: summaryOnly }: ReplayOptions,
): Promise<number> {
  const rehearsal = new Rehearsal(program, { log, workers, exemptions: true });
  const printer = new ActionPrinter({ json, pretended: true });
  const summary = new Summary(program);
  for await (const recorded of withHostsKnown(snapshots, [rehearsal])) {
    const played = await rehearsal.play(recorded);
    if (replayTimeOf(recorded) < since) continue;
    const step = { ...played, records: fromSince(played.records, since) };
    if (recorded.context) summary.addRecords(step.records);
    else summary.add(step, recorded.heard != null);
    if (summaryOnly || step.records.length === 0) continue;
    if (json || step.records.some(({ held }) => held !== 'repeat')) progress.clear();
    printer.onRecords(step.records);
  }
  const last = await rehearsal.end();
  summary.addRecords(last);
  if (!summaryOnly) printer.onRecords(last);
  // With --json, standard output has either actions or rule summaries, never both.
  if (json && summaryOnly) print(summary.rules.map(jsonLine));
  else if (json) printError(formatSummary(summary).join('\n'));
  else print([...(printer.actions ? [''] : []), ...formatSummary(summary)]);
  return 0;
}

async function compare(
  before: Program,
  after: Program,
  { snapshots, since }: Source,
  { json, workers = 0 }: ReplayOptions,
): Promise<number> {
  const old = new Rehearsal(before, { log, workers });
  const fresh = new Rehearsal(after, { log, workers });
  const difference = new Difference(before, after);
  const summary = new Summary(after);
  const oldSummary = new Summary(before);
  const counts = { removed: 0, added: 0 };
  const show = (removed: HistoryRecord[], added: HistoryRecord[]): void => {
    for (const { change, record } of difference.between(fromSince(removed, since), fromSince(added, since))) {
      counts[change]++;
      progress.clear();
      print([
        json
          ? jsonLine({ change, ...record, values: undefined })
          : `${change === 'added' ? '+' : '-'} ${formatRecord(record, true)}`,
      ]);
    }
  };
  for await (const recorded of withHostsKnown(snapshots, [old, fresh])) {
    const [oldStep, newStep] = await Promise.all([old.play(recorded), fresh.play(recorded)]);
    if (replayTimeOf(recorded) < since) continue;
    if (!recorded.context) {
      oldSummary.add(oldStep, recorded.heard != null);
      summary.add(newStep, recorded.heard != null);
    }
    show(oldStep.records, newStep.records);
  }
  show(await old.end(), await fresh.end());
  const lacks = new Set(summary.rules.flatMap((rule) => rule.lacks));
  if (lacks.size > 0) terminal.warn(`the recording lacks some of what the new rules need: ${[...lacks].join(', ')}`);
  const differs = counts.added + counts.removed > 0;
  const unknown = MissingData.forDifference(oldSummary.missing, summary.missing);
  const counted = plural(summary.snapshots, 'snapshot');
  if (differs) terminal.info(`${plural(counts.added, 'action')} added, and ${counts.removed} removed, in ${counted}`);
  if (unknown.length > 0)
    terminal.info(
      `cannot tell ${differs ? 'what else differs' : 'whether anything differs'}: the snapshots lack ${unknown.join(', ')}`,
    );
  if (differs || unknown.length > 0) return 1;
  terminal.info(`no difference, in ${counted}`);
  return 0;
}

export async function replay(paths: string[], options: ReplayOptions): Promise<number> {
  const { rules, against, nats, speed } = options;
  if (paths.length === 0 && (nats || !options.since))
    throw new UsageError(`name a recording${nats ? '' : ", or give --since to replay this host's past"}`);
  if (nats)
    return (await import('./replay-fleet.ts')).feedFleet((await openSource(paths, [], options)).snapshots, options);
  if (speed) throw new UsageError('--speed is for --nats; a replay on this machine takes no pauses');
  if (!rules) throw new UsageError("required option '--rules <rules>' not specified");
  const program = await loadRules(rules, 'look');
  const before = against ? await loadRules(against, 'look') : undefined;
  const source = await openSource(paths, before ? [before, program] : [program], options);
  return before ? compare(before, program, source, options) : rehearse(program, source, options);
}
