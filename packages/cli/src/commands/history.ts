import {
  belongsToAlert,
  compileSelector,
  EVENT_NAMES,
  formatRecord,
  type HistoryRecord,
  readHistory,
  type Selector,
} from '@sysranger/actions';
import { actionNames, suggest } from '@sysranger/grammar';
import { jsonLine, UsageError } from '@sysranger/protocol';
import { existingStateFolder, isForFleet } from '@sysranger/services';
import type { CommonOptions } from '../options.ts';
import { drained, print, terminal } from '../terminal.ts';
import { timeOption } from '../time-option.ts';

const LINES_PER_WRITE = 1000;
const ACTIONS = [...actionNames, ...EVENT_NAMES];
const RESULTS = [
  'done',
  'failed',
  'interrupted',
  'held',
  'repeat',
  'rate',
  'silenced',
  'inhibited',
  'waiting',
  'acked',
  'protected',
  'limit',
  'unknown',
  'expired',
  'gone',
  'dryrun',
];

interface HistoryOptions extends Selector, CommonOptions {
  alert?: string;
  action?: string;
  result?: string;
  since?: string;
  until?: string;
  limit?: number;
}

/** Parses a comma-separated filter. Unknown names are refused, or a typo would read as "nothing happened". */
function parseChoices(flag: string, given: string | undefined, known: string[]): string[] {
  const names =
    given
      ?.toLowerCase()
      .split(',')
      .map((name) => name.trim()) ?? known;
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new UsageError(`${flag} cannot be "${unknown}". ${suggest(unknown, known)}`);
  return names;
}

function compileFilter(options: HistoryOptions): (record: HistoryRecord) => boolean {
  const selects = compileSelector(options);
  const actions = parseChoices('--action', options.action, ACTIONS);
  const results = parseChoices('--result', options.result, RESULTS);
  const since = options.since ? timeOption('--since', options.since, true) : Number.NEGATIVE_INFINITY;
  const until = options.until ? timeOption('--until', options.until, true) : Number.POSITIVE_INFINITY;
  return (record) => {
    if (options.alert && !belongsToAlert(record, options.alert)) return false;
    const { at, action, held, outcome = 'done' } = record;
    const hasResult = results.includes(held ?? outcome) || (held !== null && results.includes('held'));
    return (
      hasResult && actions.includes(action) && Date.parse(at) >= since && Date.parse(at) <= until && selects(record)
    );
  };
}

export async function openHistory(options: CommonOptions): Promise<AsyncIterable<HistoryRecord>> {
  if (isForFleet(options)) {
    const [{ openLink }, { readFleetHistory }] = await Promise.all([
      import('@sysranger/services/connect'),
      import('@sysranger/fleet'),
    ]);
    return readFleetHistory((await openLink(options, 'read', terminal)).link, terminal.warn);
  }
  return readHistory(existingStateFolder(options.stateDir), terminal.warn);
}

export async function history(options: HistoryOptions): Promise<number> {
  const wanted = compileFilter(options);
  const found: { at: number; line: string }[] = [];
  for await (const record of await openHistory(options)) {
    if (wanted(record))
      found.push({ at: Date.parse(record.at), line: options.json ? jsonLine(record) : formatRecord(record) });
  }
  const lines = found
    .sort((a, b) => a.at - b.at)
    .slice(-(options.limit ?? 0))
    .map(({ line }) => line);
  for (let i = 0; i < lines.length && (await drained()); i += LINES_PER_WRITE)
    print(lines.slice(i, i + LINES_PER_WRITE));
  return 0;
}
