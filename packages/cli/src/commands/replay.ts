import type { HistoryRecord } from '@sysranger/actions';
import { formatRecord } from '@sysranger/actions';
import type { Program } from '@sysranger/grammar';
import { Rehearsal, withHostsKnown } from '@sysranger/pipeline';
import { jsonLine, plural, type Recorded, replayTimeOf, UsageError } from '@sysranger/protocol';
import { Recordings } from '@sysranger/recording';
import { Difference, Summary } from '@sysranger/workbench';
import type { CommonOptions } from '../options.ts';
import { ActionPrinter } from '../print-records.ts';
import { formatSummary } from '../print-summary.ts';
import { Progress } from '../progress.ts';
import { loadRules } from '../rules-file.ts';
import { drained, print, printError, terminal } from '../terminal.ts';

type ReplayOptions = CommonOptions & { rules?: string; against?: string; summary?: boolean; speed?: number };

const progress = new Progress();
const log = {
  info: terminal.info,
  warn(text: string): void {
    progress.clear();
    terminal.warn(text);
  },
};

async function* withProgress(paths: string[], ...programs: Program[]): AsyncGenerator<Recorded> {
  const recordings = new Recordings(
    paths,
    log.warn,
    programs.flatMap(({ collectors }) => [...collectors.keys()]),
  );
  let count = 0;
  try {
    for await (const recorded of recordings) {
      yield recorded;
      progress.show(++count, replayTimeOf(recorded), recordings.progress);
      if (!(await drained())) break;
    }
  } finally {
    progress.clear();
  }
}

async function rehearse(
  program: Program,
  paths: string[],
  { json, workers = 0, summary: summaryOnly }: ReplayOptions,
): Promise<number> {
  const rehearsal = new Rehearsal(program, { log, workers, exemptions: true });
  const printer = new ActionPrinter({ json, pretended: true });
  const summary = new Summary(program);
  for await (const recorded of withHostsKnown(withProgress(paths, program), [rehearsal])) {
    const step = await rehearsal.play(recorded);
    if (recorded.context) summary.addRecords(step.records);
    else summary.add(step);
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
  paths: string[],
  { json, workers = 0 }: ReplayOptions,
): Promise<number> {
  const old = new Rehearsal(before, { log, workers });
  const fresh = new Rehearsal(after, { log, workers });
  const difference = new Difference(before, after);
  const summary = new Summary(after);
  const counts = { removed: 0, added: 0 };
  const show = (removed: HistoryRecord[], added: HistoryRecord[]): void => {
    for (const { change, record } of difference.between(removed, added)) {
      counts[change]++;
      progress.clear();
      print([
        json
          ? jsonLine({ change, ...record, values: undefined })
          : `${change === 'added' ? '+' : '-'} ${formatRecord(record, true)}`,
      ]);
    }
  };
  for await (const recorded of withHostsKnown(withProgress(paths, before, after), [old, fresh])) {
    const [oldStep, newStep] = await Promise.all([old.play(recorded), fresh.play(recorded)]);
    if (!recorded.context) summary.add(newStep);
    show(oldStep.records, newStep.records);
  }
  show(await old.end(), await fresh.end());
  const lacks = new Set(summary.rules.flatMap((rule) => rule.lacks));
  if (lacks.size > 0) terminal.warn(`the recording lacks some of what the new rules need: ${[...lacks].join(', ')}`);
  const differs = counts.added + counts.removed > 0;
  const conclusion = differs
    ? `${plural(counts.added, 'action')} added, and ${counts.removed} removed`
    : 'no difference';
  terminal.info(`${conclusion}, in ${plural(summary.snapshots, 'snapshot')}`);
  return differs ? 1 : 0;
}

export async function replay(paths: string[], options: ReplayOptions): Promise<number> {
  const { rules, against, nats, speed } = options;
  if (nats) return (await import('./replay-fleet.ts')).feedFleet(withProgress(paths), options);
  if (speed) throw new UsageError('--speed is for --nats; a replay on this machine takes no pauses');
  if (!rules) throw new UsageError("required option '--rules <rules>' not specified");
  const program = await loadRules(rules, 'look');
  return against
    ? compare(await loadRules(against, 'look'), program, paths, options)
    : rehearse(program, paths, options);
}
