import { expect, test } from 'vitest';
import { whyNoLineMatches } from '../src/check/line-patterns.ts';
import { checkRulesText, matcherFor } from '../src/index.ts';

const check = (patterns) => checkRulesText(`Ruleset(r) collector(file) { Rule { name(/a) match(${patterns}) log } }`);

test.each([
  [String.raw`Exception.*\n\s+at `, 'never matches: lines are matched one at a time'],
  [String.raw`failed\r?\n`, 'one at a time'],
  [String.raw`a[\n]+b`, 'one at a time'],
  [String.raw`a\x0ab|c\012d`, 'one at a time'],
  [String.raw`(?m)a$\n^b`, 'one at a time'],
  [String.raw`ERROR, !ok\nfine`, 'excludes nothing: lines are matched one at a time'],
  ['ERROR.*^at', 'before the start of a line'],
  ['cannot find $HOME', 'after its end'],
  ['^$', 'only an empty line'],
])('match(%s) is questioned, and still runs', (patterns, message) => {
  const { program, diagnostics } = check(patterns);
  expect(program).toBeDefined();
  expect(diagnostics).toMatchObject([{ severity: 'warning', message: expect.stringContaining(message) }]);
});

test.each([
  String.raw`a[^\n]*b`,
  String.raw`failed\n?`,
  String.raw`a\n*b`,
  String.raw`a(\n|$)`,
  String.raw`a[\n ]b`,
  String.raw`a\s+b`,
  String.raw`C:\\new`,
  String.raw`\Qa\n$b\E`,
  String.raw`costs \$5`,
  String.raw`^\s*$`,
  '(^|: )ERROR( |$)',
  '.*^a$.*',
  '[$^]a',
])('match(%s) is not questioned', (patterns) => {
  expect(check(patterns).diagnostics).toEqual([]);
});

test('a pattern is questioned exactly if it is found in no line', () => {
  const pieces = ['', 'a', 'a?', '^', '$', '\\n', '\\n?', '|', '(a|^)', '.'];
  const lines = ['a', 'aa', 'aaa'];
  for (const pattern of pieces.flatMap((a) => pieces.flatMap((b) => pieces.map((c) => a + b + c))))
    expect([pattern, whyNoLineMatches(pattern) === undefined]).toEqual([
      pattern,
      lines.some(matcherFor('search', pattern)),
    ]);
});
