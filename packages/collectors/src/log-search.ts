import { dirname } from 'node:path';
import { lineMatcher, type Matcher, searchKey, units } from '@sysranger/grammar';
import type { Store } from '@sysranger/runtime';
import type { Request } from './collector.ts';
import { COMPRESSED, type LogPosition, type Place, readNewLines } from './log-position.ts';
import { wantedBy } from './names.ts';

const LINES_A_SEARCH = 10;
const MAX_LINE_LENGTH = 2000;

/** Serves `match` for one snapshot. Only lines that a rule takes go into it, since a log can be huge or private. */
export class LogSearch {
  private readonly searches: { covers: Matcher; matches: Matcher; key: string }[];

  constructor(
    private readonly tails: Store<LogPosition>,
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

  /** Undefined if no rule searches this file. */
  async of(path: string): Promise<{ lines: string; sought: string | null } | undefined> {
    const { tails, request } = this;
    const searches = this.searches.filter(({ covers }) => covers(path));
    if (searches.length === 0) return undefined;
    if (COMPRESSED.test(path)) return { lines: '', sought: null };
    const { value: before, revision = 0 } = (await tails.get(path)) ?? {};
    const { text, skipped, tail } = await readNewLines(path, before, () => this.placesBeside(path));
    if (skipped > 0)
      request.trouble(`${path} grows too fast to search, and ${units.size.format(skipped)} of it were passed over`);
    // Stored only then, so that a crash can repeat a line but not lose one.
    if (JSON.stringify(tail) !== JSON.stringify(before))
      request.afterDelivery(async () => void (await tails.put(path, tail, revision)));

    const lines = text
      .split('\n')
      .map((line) => line.replace(/\r$/, '').slice(0, MAX_LINE_LENGTH))
      .filter(Boolean);
    const taken = new Set(searches.flatMap(({ matches }) => lines.filter(matches).slice(0, LINES_A_SEARCH)));
    return {
      lines: [...new Set(lines.filter((line) => taken.has(line)))].join('\n'),
      sought: [...new Set(searches.map(({ key }) => key))].join('\n'),
    };
  }

  /** Forgets the logs that are no longer looked at. */
  async forgetOthers(): Promise<void> {
    for (const path of (await this.tails.list()).keys()) if (!this.paths.has(path)) await this.tails.delete(path);
  }

  private async placesBeside(log: string): Promise<Place[]> {
    const others = [...this.paths].filter((path) => path !== log && dirname(path) === dirname(log));
    const tails = await Promise.all(others.map((path) => this.tails.get(path)));
    return tails.flatMap((tail) => tail?.value.current ?? []);
  }
}
