import { checkCount } from '../catalogue/arguments.ts';
import type { Scope } from '../catalogue/entry.ts';
import { readHostTest, readPatterns } from '../catalogue/selections.ts';
import { times } from '../catalogue/times.ts';
import { Mistake, type Report, suggest } from '../parse/diagnostics.ts';
import type { Argument, BlockSyntax, Call } from '../parse/syntax.ts';
import { matchesRuleName, type Rule } from '../program/program.ts';
import type { SilenceBlock } from '../program/silence-block.ts';
import type { Pattern } from '../program/test-kinds.ts';
import { readName } from './block-name.ts';

const PARTS = ['host', 'option', 'rule', 'name', 'during'];
/** A second call of one of these would have to match as well as the first, which is never what is meant. */
const SINGLE_PARTS = ['host', 'rule', 'name'];

function readRuleName(given: Argument, rules: Rule[]): string {
  const { text } = given;
  if (/:\d+$/.test(text))
    throw new Mistake(given, 'an edit may move another rule to that line', 'Give the rule a label, and name that.');
  if (rules.some((rule) => matchesRuleName(text, rule))) return text.toLowerCase();
  const known = new Set(rules.flatMap(({ ruleset, label }) => (label ? [label, ruleset] : [ruleset])));
  throw new Mistake(given, `there is no rule or ruleset "${text}"`, suggest(text, [...known]));
}

/** A block may cover several collectors, so a path may be the glob of a file although it is no regular expression. */
function readNamePatterns(given: Argument): Pattern[] {
  const call = { args: [given] };
  try {
    return readPatterns(call, 'regex');
  } catch (error) {
    if (!/^!?[/{]/.test(given.text)) throw error;
    return readPatterns(call, 'glob');
  }
}

function readPart(call: Call, block: SilenceBlock, rules: Rule[], scope: Scope): void {
  const part = call.word.text.toLowerCase();
  if (part === 'not')
    throw new Mistake(
      call.word,
      'a Silence cannot take "not"',
      'Put "!" in the pattern, as in option(!batch), or give the other hours to during.',
    );
  if (!PARTS.includes(part)) throw new Mistake(call.word, `a Silence has no "${call.word.text}"`, suggest(part, PARTS));
  if (part === 'during') {
    checkCount(call, { usage: 'during(days…, hours…)', takes: [1, Infinity] });
    const test = times.during?.read(call, scope).test;
    if (test?.kind === 'during') block.during.push(test);
    const written = call.args.map(({ text }) => text).join(', ');
    block.schedule = block.schedule ? `${block.schedule} and ${written}` : written;
    return;
  }
  checkCount(call, { usage: `${part}(${part === 'rule' ? 'name' : 'pattern'}…)`, takes: [1, Infinity] });
  if (part === 'host' || part === 'option') block.covers.push(readHostTest(part, call, scope.report));
  else if (part === 'rule') block.rules = call.args.map((given) => readRuleName(given, rules));
  else block.names = call.args.flatMap(readNamePatterns);
}

function refuseRepeats(calls: Call[], report: Report): void {
  for (const part of SINGLE_PARTS) {
    const [, second] = calls.filter(({ word }) => word.text.toLowerCase() === part);
    if (second) report.error(second, `this Silence already has its ${part}`, `Join them, as in ${part}(a, b).`);
  }
}

/** `mainFile` is the path of the file that includes the others. */
export function checkSilences(blocks: BlockSyntax[], rules: Rule[], scope: Scope, mainFile?: string): SilenceBlock[] {
  const { report } = scope;
  const taken = new Map<string, Call>();
  return blocks.map(({ head, calls }) => {
    const block: SilenceBlock = {
      name: readName(head, taken, report) ?? '',
      covers: [],
      during: [],
      file: report.fileOf(head) ?? mainFile,
      line: report.lineOf(head),
    };
    if (calls.length === 0)
      report.error(
        head,
        'this empty Silence would hold everything, for ever',
        'Say what it holds or when, with host, option, rule, name or during.',
      );
    refuseRepeats(calls, report);
    for (const call of calls.filter(({ broken }) => !broken)) report.attempt(() => readPart(call, block, rules, scope));
    return block;
  });
}
