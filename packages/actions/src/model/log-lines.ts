import { deriveId, lineShape, mostVaried, plural, printable, shorten } from '@sysranger/protocol';
import type { Destination } from './notice.ts';

const MAX_LINE_LENGTH = 500;
const MAX_GATHERED = 20;
const MAX_SHAPES = 200;

/** Lines of a log that matched. `count` includes those that there was no room for. */
export interface Lines {
  lines: string[];
  count: number;
}

/** What one recipient has been told of a log, and what still waits for them. This is a stored format. */
export interface ToldLines {
  /** For pages: hashes of the kinds of line that have been paged. */
  shapes?: string[];
  /** The lines that were not worth a notice of their own. They go with the next one, or to `to` when the alert closes. */
  gathered?: Lines & { at: number; to: Destination[] };
}

export function formatLines({ lines, count }: Lines): string {
  const rest = count > lines.length ? [`… and ${plural(count - lines.length, 'more line')}`] : [];
  return [...lines.map((line) => printable(shorten(line, MAX_LINE_LENGTH))), ...rest].join('\n');
}

const shapesOf = ({ lines }: Lines): string[] => lines.map((line) => deriveId(lineShape(line)).slice(0, 8));

/** Whether a line differs from those already paged in more than its numbers and dates. */
export function hasNewShape(told: ToldLines | undefined, lines: Lines): boolean {
  return shapesOf(lines).some((shape) => !told?.shapes?.includes(shape));
}

export function rememberShapes(told: ToldLines, lines: Lines): void {
  told.shapes = [...new Set([...(told.shapes ?? []), ...shapesOf(lines)])].slice(-MAX_SHAPES);
}

export function gather(told: ToldLines, { lines, count }: Lines, at: number, to: Destination[]): void {
  const before = told.gathered ?? { lines: [], count: 0, at: undefined };
  if (before.at === at) return;
  // One line of each kind comes first, so that a flood of one kind cannot crowd out another.
  const all = [...new Set([...before.lines, ...lines.map((line) => shorten(line, MAX_LINE_LENGTH))])];
  told.gathered = { lines: mostVaried(all, MAX_GATHERED, MAX_GATHERED), count: before.count + count, at, to };
}
