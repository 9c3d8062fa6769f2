import { dirname } from 'node:path';
import { lineMatcher, type Matcher, searchKey, units } from '@sysranger/grammar';
import type { Store } from '@sysranger/runtime';
import type { Request } from './collector.ts';
import { COMPRESSED, type LogPosition, type Place, readNewLines } from './log-position.ts';
import { wantedBy } from './names.ts';

const MAX_LINES_PER_SEARCH = 10;
const MAX_LINE_LENGTH = 2000;

/** Finds the log lines for `match` in one snapshot. Only lines that match are kept: a log can be huge or private. */
export class LogSearch {
  private readonly searches: { covers: Matcher; matches: Matcher; key: string }[];

  constructor(
    private readonly positions: Store<LogPosition>,
    private readonly request: Request,
    /** All the files of the snapshot. */
    private readonly paths: ReadonlySet<string>,
  ) {
    this.searches = request.needs.searches.map(({ names, patterns }) => ({
      covers: wantedBy(names, 'glob'),
      matches: lineMatcher(patterns),
      key: searchKey(patterns),
    }));
  }

  /** The log's new matching lines, and in `sought` the searches that were made. Undefined if no rule searches it. */
  async of(path: string): Promise<{ lines: string; sought: string | null } | undefined> {
    const { positions, request } = this;
    const searches = this.searches.filter(({ covers }) => covers(path));
    if (searches.length === 0) return undefined;
    if (COMPRESSED.test(path)) return { lines: '', sought: null };
    const { value: before, revision = 0 } = (await positions.get(path)) ?? {};
    const { text, skipped, tail: after } = await readNewLines(path, before, () => this.placesBeside(path));
    if (skipped > 0)
      request.trouble(`${path} grows too fast to search, and ${units.size.format(skipped)} of it were passed over`);
    // The position is stored only after delivery, so that a crash can repeat a line but not lose one.
    if (JSON.stringify(after) !== JSON.stringify(before))
      request.afterDelivery(async () => void (await positions.put(path, after, revision)));

    const lines = text
      .split('\n')
      .map((line) => line.replace(/\r$/, '').slice(0, MAX_LINE_LENGTH))
      .filter(Boolean);
    const matched = new Set(searches.flatMap(({ matches }) => lines.filter(matches).slice(0, MAX_LINES_PER_SEARCH)));
    return {
      lines: [...new Set(lines.filter((line) => matched.has(line)))].join('\n'),
      sought: [
        ...new Set(searches.flatMap(({ key, matches }) => [key, `${key}\t${lines.filter(matches).length}`])),
      ].join('\n'),
    };
  }

  /** Forgets the logs that are no longer looked at. */
  async forgetOthers(): Promise<void> {
    for (const path of (await this.positions.list()).keys())
      if (!this.paths.has(path)) await this.positions.delete(path);
  }

  private async placesBeside(log: string): Promise<Place[]> {
    const others = [...this.paths].filter((path) => path !== log && dirname(path) === dirname(log));
    const stored = await Promise.all(others.map((path) => this.positions.get(path)));
    return stored.flatMap((entry) => entry?.value.current ?? []);
  }
}
