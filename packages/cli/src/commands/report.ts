import { formatRecord } from '@sysranger/actions';
import { formatDuration } from '@sysranger/grammar';
import { InputError, isoTime, jsonLine } from '@sysranger/protocol';
import { HistoryReport, REPORT_GROUPS, type ReportGroup, type ReportRow } from '@sysranger/workbench';
import type { CommonOptions } from '../options.ts';
import { loadRules } from '../rules-file.ts';
import { formatTable } from '../table.ts';
import { print, terminal } from '../terminal.ts';
import { spanOptions } from '../time-option.ts';
import { openHistory } from './history.ts';

const COUNTS = ['alerts', 'notices', 'repairs', 'failed', 'held'] as const;
const DURATIONS = ['median', 'longest'] as const;

type ReportOptions = CommonOptions & { since: string; until?: string; by?: ReportGroup; rules?: string };

function tableOf(by: ReportGroup, rows: ReportRow[]): string[] {
  const duration = (seconds: number | null): string => (seconds === null ? '-' : formatDuration(Math.round(seconds)));
  return formatTable(
    [{ title: by }, ...[...COUNTS, ...DURATIONS].map((title) => ({ title, numeric: true }))],
    rows.map((row) => [
      row.name,
      ...COUNTS.map((name) => String(row[name])),
      ...DURATIONS.map((name) => duration(row[name])),
    ]),
  );
}

export async function report(options: ReportOptions): Promise<number> {
  const { since = 0, until = Infinity } = spanOptions(options);
  const program = options.rules ? await loadRules(options.rules, 'look') : undefined;
  const summed = new HistoryReport(since, until);
  for await (const record of await openHistory(options)) summed.add(record);
  if (summed.earliest === Infinity)
    throw new InputError('the history is empty, so what happened in that time is unknown');
  const groups = options.by ? [options.by] : REPORT_GROUPS;
  const neverFired = program && summed.neverFired(program);
  if (options.json) {
    const others = [
      ...(neverFired ?? []).map((rule) => ({ neverFired: rule })),
      ...summed.failures.map((failure) => ({ failure })),
    ];
    print([...groups.flatMap((by) => summed.rows(by)), ...others].map(jsonLine));
  } else {
    const parts = groups.filter((by) => summed.rows(by).length > 0).map((by) => tableOf(by, summed.rows(by)));
    if (parts.length === 0) parts.push([options.by === 'user' ? 'No rule fired for a user.' : 'No rule fired.']);
    if (summed.failures.length > 0)
      parts.push(['The last repairs that failed:', ...summed.failures.map((one) => `  ${formatRecord(one)}`)]);
    if (neverFired) parts.push([neverFired.length > 0 ? `Never fired: ${neverFired.join(', ')}` : 'Every rule fired.']);
    print([parts.map((lines) => lines.join('\n')).join('\n\n')]);
    if (!program) terminal.info('to see which rules never fired, add --rules');
  }
  if (summed.earliest > since)
    terminal.warn(`the history begins at ${isoTime(summed.earliest)}, so the time before that is unknown`);
  return 0;
}
