import { join } from 'node:path';
import { readLines } from '@sysranger/host';
import { errorText, jsonLine } from '@sysranger/protocol';
import type { ReportTrouble } from '@sysranger/runtime';
import { isMissing, refuseNewerFormat } from '@sysranger/state';
import type { HistoryRecord } from './records.ts';
import { appendLines, generationsOf } from './rotating-file.ts';

const VERSION = 1;
const MAX_LINE_BYTES = 4 * 2 ** 20;

/**
 * An open alert adds a record with `held: 'repeat'` every cycle. Those go to a separate log, or rotation would soon
 * push the important records, such as kills, out of the history.
 */
export const HISTORY_LOGS = ['history', 'repeats'] as const;

export function historyLines(records: readonly HistoryRecord[]): Record<(typeof HISTORY_LOGS)[number], string[]> {
  const lines = { history: [] as string[], repeats: [] as string[] };
  for (const record of records.filter((one) => !('again' in one && one.again)))
    lines[record.held === 'repeat' ? 'repeats' : 'history'].push(jsonLine({ version: VERSION, ...record }));
  return lines;
}

/** Appends to the audit log. A failed write is reported as a trouble and not thrown, so that it stops no action. */
export function writeHistory(folder: string, records: readonly HistoryRecord[], reportTrouble: ReportTrouble): void {
  for (const [log, lines] of Object.entries(historyLines(records))) {
    try {
      if (lines.length > 0) appendLines(join(folder, `${log}.jsonl`), lines);
    } catch (error) {
      reportTrouble('history cannot be written', `the history is missing some actions: ${errorText(error)}`);
    }
  }
}

function parseRecord(path: string, line: string): HistoryRecord | undefined {
  let json: (HistoryRecord & { version?: number }) | null;
  try {
    json = JSON.parse(line);
  } catch {
    return undefined;
  }
  const { version, ...record } = json ?? { version: undefined };
  refuseNewerFormat(path, version, VERSION);
  return version === VERSION && 'at' in record && 'action' in record ? (record as HistoryRecord) : undefined;
}

export async function* parseHistory(
  place: string,
  lines: AsyncIterable<string>,
  warn: (text: string) => void,
): AsyncGenerator<HistoryRecord> {
  let damaged = 0;
  for await (const line of lines) {
    const record = parseRecord(place, line);
    if (record) yield record;
    else damaged++;
  }
  if (damaged > 0) warn(`${place} has lines that are damaged, and left out: ${damaged}`);
}

/** Reads the logs one after the other, each from its oldest record. They are not merged by time. */
export async function* readHistory(
  folder: string,
  warn: (text: string) => void,
  logs: readonly (typeof HISTORY_LOGS)[number][] = HISTORY_LOGS,
): AsyncGenerator<HistoryRecord> {
  for (const path of logs.flatMap((log) => generationsOf(join(folder, `${log}.jsonl`)))) {
    try {
      yield* parseHistory(path, readLines(path, MAX_LINE_BYTES), warn);
    } catch (error) {
      if (!isMissing(error)) throw error;
    }
  }
}
