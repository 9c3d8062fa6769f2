import type { LogFile } from './log-file.ts';

// A place in a log keeps the hashes of the lines before it. By those it is found again after the log has lost its first
// lines, or has been edited. One line is not enough for that, since a log often says the same thing many times.

const MAX_LINES = 16;
const WINDOW_BYTES = 16 * 1024;
/** One line that is shorter than this could well occur again, and so shows nothing. */
export const MIN_TELLING_BYTES = 32;
export const NEWLINE = 10;

/** 32-bit FNV-1a. It is quick enough for a search that hashes each line of many megabytes. */
function hashOfLine(bytes: Buffer, start: number, end: number): number {
  let hash = 0x811c9dc5;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ (bytes[at] ?? 0), 0x01000193);
  return hash >>> 0;
}

/** Where the first whole line begins, in bytes that were read from the offset `from`. */
const firstLineIn = (bytes: Buffer, from: number): number => (from === 0 ? 0 : bytes.indexOf(NEWLINE) + 1);

/** The hashes of the last lines before an offset, newest first. There are none if it is in the middle of a line. */
export async function lastLinesAt(file: LogFile, offset: number): Promise<number[]> {
  const from = Math.max(0, offset - WINDOW_BYTES);
  const bytes = await file.read(from, offset - from);
  if (bytes.at(-1) !== NEWLINE) return [];
  const first = firstLineIn(bytes, from);
  const hashes: number[] = [];
  for (let end = bytes.length; end > first && hashes.length < MAX_LINES; ) {
    const start = end < 2 ? 0 : bytes.lastIndexOf(NEWLINE, end - 2) + 1;
    hashes.push(hashOfLine(bytes, start, end));
    end = start;
  }
  return hashes;
}

/** How many of `lines` are among `known` in the same order. Both are newest first. */
function countInOrder(lines: number[], known: number[]): number {
  let count = 0;
  let next = 0;
  for (const line of lines) {
    const index = known.indexOf(line, next);
    if (index < 0) continue;
    count++;
    next = index + 1;
  }
  return count;
}

/**
 * Finds where the lines `known` end now, having ended at `oldOffset`. `bytes` is the log from the offset `from`. If the
 * log has only been trimmed, that is the longest overlap. Otherwise it may have been edited, and then either every line
 * before the place must be known, or many must.
 */
export function findLastLines(bytes: Buffer, from: number, known: number[], oldOffset: number): number | undefined {
  let trimmed: number | undefined;
  let edited: { offset: number; count: number } | undefined;
  const lines: number[] = [];
  let start = firstLineIn(bytes, from);
  for (let end = bytes.indexOf(NEWLINE, start) + 1; end > 0; end = bytes.indexOf(NEWLINE, end) + 1) {
    lines.unshift(hashOfLine(bytes, start, end));
    if (lines.length > MAX_LINES) lines.pop();
    const isTelling = lines.length > 1 || end - start >= MIN_TELLING_BYTES;
    const offset = from + end;
    start = end;
    if (lines[0] !== known[0] || !isTelling) continue;
    if (offset <= oldOffset && lines.every((line, index) => line === (known[index] ?? line))) {
      // Where all the known lines occur twice, the first place may repeat a line but cannot lose one.
      if (lines.length >= known.length) return offset;
      trimmed = offset;
    } else {
      const count = countInOrder(lines, known);
      const isLikely = count === lines.length || count >= MAX_LINES / 2;
      if (isLikely && count > (edited?.count ?? 0)) edited = { offset, count };
    }
  }
  return trimmed ?? edited?.offset;
}
