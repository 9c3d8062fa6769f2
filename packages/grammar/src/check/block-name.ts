import { argument, checkCount } from '../catalogue/arguments.ts';
import { Mistake, type Report } from '../parse/diagnostics.ts';
import type { Call } from '../parse/syntax.ts';

/** The name in `Ruleset(name)`, `Rule(label)` or `Contact(name)`. `taken` holds the earlier ones, in lower case. */
export function readName(head: Call, taken: Map<string, Call>, report: Report): string | undefined {
  if (head.broken) return undefined;
  return report.attempt(() => {
    checkCount(head, { usage: `${head.word.text}(name)`, takes: [1, 1] });
    const given = argument(head);
    // Try ASCII first: the Unicode expression takes milliseconds to compile, and is seldom needed.
    if (!/^\w[\w. -]{0,99}$/.test(given.text) && !/^[\p{L}\p{N}_][\p{L}\p{N}_. -]{0,99}$/u.test(given.text)) {
      throw new Mistake(given, 'this cannot be a name', 'Use up to 100 letters, digits, spaces, "_", "-" and ".".');
    }
    const earlier = taken.get(given.text.toLowerCase());
    if (earlier)
      throw new Mistake(
        given,
        `the name ${given.text} is already used on ${report.placeOf(earlier)}`,
        'Rename one of the two.',
      );
    taken.set(given.text.toLowerCase(), head);
    return given.text;
  });
}
