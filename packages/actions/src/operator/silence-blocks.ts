import {
  coverageOf,
  isDuring,
  localTimeOf,
  matcherFor,
  matchesRuleName,
  type Pattern,
  type SilenceBlock,
} from '@sysranger/grammar';
import { descriptionOf, type SilenceView } from '@sysranger/protocol';
import { type Selectable, textOrPattern } from './selectable.ts';

/** Null if that depends on something that is unknown. `at` is by the host's clock. */
export type BlockMatcher = (one: Selectable, at: number) => boolean | null;

/** A name matches as it does for `--instance`. The name of a file also matches by glob, as it does in a rule. */
function namePatternMatcher({ text }: Pattern): (name: string, isPath: boolean) => boolean {
  const matches = textOrPattern(text, false);
  const matchesGlob = /^[/{]/.test(text) ? matcherFor('glob', text) : () => false;
  return (name, isPath) => matches(name) || (isPath && matchesGlob(name));
}

function namesMatcher(patterns: Pattern[]): (one: Selectable) => boolean | null {
  const wanted = patterns.filter(({ negated }) => !negated).map(namePatternMatcher);
  const unwanted = patterns.filter(({ negated }) => negated).map(namePatternMatcher);
  return ({ collector, instance, values, isTarget }) => {
    // `name(!nginx)` must not hold the restart of nginx because that also goes by the name nginx.service.
    if (isTarget && wanted.length === 0) return false;
    const name = isTarget ? instance : values?.name;
    if (typeof name !== 'string') return null;
    const isPath = collector !== undefined && descriptionOf(collector).nameSyntax === 'glob';
    if (unwanted.some((matches) => matches(name, isPath))) return false;
    return wanted.length === 0 || wanted.some((matches) => matches(name, isPath));
  };
}

function compileBlock(block: SilenceBlock): BlockMatcher {
  const { rules, names, during } = block;
  const coversHost = coverageOf(block);
  const hasName = names ? namesMatcher(names) : () => true;
  return (one, at) => {
    const { host, options, utcoffset, ruleset = '', line = 0, label } = one;
    if (rules && !rules.some((name) => matchesRuleName(name, { ruleset, line, label }))) return false;
    const time = localTimeOf(at, utcoffset);
    const results = during.map((period) => time && isDuring(period, time));
    if (results.includes(false)) return false;
    results.push(coversHost({ host, facts: { options } }), hasName(one));
    return !results.includes(false) && (results.includes(null) ? null : true);
  };
}

const matchers = new WeakMap<SilenceBlock, BlockMatcher>();

/** The silences are read for every verdict, but a block is compiled only once. */
export function blockMatcher(block: SilenceBlock): BlockMatcher {
  const matcher = matchers.get(block) ?? compileBlock(block);
  matchers.set(block, matcher);
  return matcher;
}

const spell = (patterns: Pattern[]): string =>
  patterns.map(({ text, negated }) => (negated ? `!${text}` : text)).join(', ');

export function viewOfBlock({ name, covers, rules, names, schedule, file, line }: SilenceBlock): SilenceView {
  const calls = (kind: string): string[] =>
    covers.filter((test) => test.kind === kind).map(({ patterns }) => spell(patterns));
  return {
    id: name,
    host: calls('host')[0] ?? null,
    options: calls('option'),
    rule: rules?.join(', ') ?? null,
    instance: names ? spell(names) : null,
    from: null,
    until: null,
    pending: false,
    repairsOnly: false,
    reason: `the Silence block on line ${line} of ${file ?? 'the rules'}`,
    by: 'the rules',
    block: { file: file ?? null, line, during: schedule ?? null },
  };
}
