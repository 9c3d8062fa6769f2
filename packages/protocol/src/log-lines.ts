const VARYING =
  /\b(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun)\b|\b(?=[a-f]*\d)[\da-f]{4,}\b|\d+/gi;

/** A line of a log without its numbers, dates and ids. Lines of one shape are taken to report the same thing. */
export function lineShape(line: string): string {
  return line.replace(VARYING, '#').replace(/\s+/g, ' ');
}

/** In their order: the first line of each shape, up to `most`, and other lines too while there are fewer than `least`. */
export function mostVaried(lines: string[], least: number, most: number): string[] {
  if (lines.length <= least) return lines;
  const firsts = new Map<string, string>();
  for (const line of lines) {
    if (firsts.size === most) break;
    if (!firsts.has(lineShape(line))) firsts.set(lineShape(line), line);
  }
  const kept = new Set(firsts.values());
  for (const line of lines) if (kept.size < least) kept.add(line);
  return lines.filter((line) => kept.has(line));
}
