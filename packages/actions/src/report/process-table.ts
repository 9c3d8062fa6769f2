import { units } from '@sysranger/grammar';
import { type Instance, listsProcesses, parseTop, plural, printable, shorten, TOP_ROWS } from '@sysranger/protocol';
import type { ProcessTable } from '../model/report-parts.ts';
import type { ActionContext } from './action-context.ts';
import { type Finding, mainFinding } from './findings.ts';
import { isOwner, type Reader } from './reader.ts';

const MAX_COMMAND_LENGTH = 100;

function topMeasureOf(findings: Finding[]): 'cpu' | 'size' {
  return mainFinding(findings)?.topBy ?? findings.findLast(({ topBy }) => topBy)?.topBy ?? 'cpu';
}

/** The processes that a report lists. */
export interface Culprits {
  /** The worst comes first. */
  shown: Instance[];
  /** How many more there are, which the reader may not see. */
  hidden: number;
  /** What they are ranked by. Undefined if the rule's instance is itself a process. */
  by?: 'cpu' | 'size';
}

export function culpritsFor(findings: Finding[], context: ActionContext, { user }: Reader): Culprits {
  const { rule, firing } = context;
  if (listsProcesses(rule.kind)) return { shown: [firing.values], hidden: 0 };
  const by = topMeasureOf(findings);
  const ranked = parseTop(firing.top)
    .filter((one) => Number(one[by]) > 0)
    .sort((a, b) => Number(b[by]) - Number(a[by]))
    .slice(0, TOP_ROWS);
  const shown = ranked.filter((one) => user === undefined || one.user === user);
  return { shown, hidden: ranked.length - shown.length, by };
}

export function processTableFor(
  { shown, hidden }: Culprits,
  context: ActionContext,
  reader: Reader,
): ProcessTable | undefined {
  if (shown.length + hidden === 0) return undefined;
  const withUser = !isOwner(reader, context);
  const rows = shown.map(({ pid, user, name, cmd, cpu, size }) => [
    typeof cpu === 'number' ? units.count.format(cpu / 100) : '?',
    typeof size === 'number' ? units.size.format(size) : '?',
    ...(withUser ? [printable(String(user ?? '?'))] : []),
    `${printable(shorten(String(cmd || name || '?'), MAX_COMMAND_LENGTH))} (${pid})`,
  ]);
  return { titles: ['Cores', 'Memory', ...(withUser ? ['User'] : []), 'Process'], rows, hidden };
}

/** The first columns hold figures, and are aligned to the right. */
export const FIGURE_COLUMNS = 2;

export function hiddenNote({ hidden }: ProcessTable): string | undefined {
  return hidden > 0 ? `Not shown: ${plural(hidden, 'process', 'processes')} of other users.` : undefined;
}

export function formatProcessTable(table: ProcessTable): string {
  const lines = table.rows.length > 0 ? [table.titles, ...table.rows] : [];
  const widths = table.titles.map((_, column) => Math.max(...lines.map((cells) => cells[column]?.length ?? 0)));
  const pad = (cell: string, column: number): string =>
    column < FIGURE_COLUMNS ? cell.padStart(widths[column] ?? 0) : cell.padEnd(widths[column] ?? 0);
  return [...lines.map((cells) => `  ${cells.map(pad).join('  ')}`.trimEnd()), hiddenNote(table) ?? []]
    .flat()
    .join('\n');
}
