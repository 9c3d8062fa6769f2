import { checkCount } from '../catalogue/arguments.ts';
import type { Scope } from '../catalogue/entry.ts';
import type { Meaning } from '../catalogue/index.ts';
import { catalogue } from '../catalogue/index.ts';
import { settingEntries } from '../catalogue/settings.ts';
import { Mistake, nearest } from '../parse/diagnostics.ts';
import type { Call, Expression } from '../parse/syntax.ts';
import type { Logic, Rule, Step } from '../program/program.ts';

export interface CheckedLogic extends Logic, Pick<Rule, 'atmost' | 'via'> {
  continues: boolean;
  dryrun: boolean;
  recovery?: Step;
  unless: { name: string; host?: string; call: Call }[];
  /** The call behind each test and action, for warnings about the rule as a whole. */
  calls: Record<'test' | 'action', Call[]>;
  /** The calls that stand for the rule as a whole, and may be there only once. */
  marks: Partial<Record<'atmost' | 'via', Call>>;
  /** Every call was read without an error. */
  whole: boolean;
}

/** A rule, with the calls that it was made from. */
export interface WrittenRule extends Pick<CheckedLogic, 'calls' | 'marks' | 'unless' | 'whole'> {
  rule: Rule;
  head: Call;
}

function unknownFunction({ word }: Call, known: string[]): Mistake {
  const name = word.text.toLowerCase();
  const meant = nearest(name, known) ?? nearest(name, [...catalogue.keys()]);
  let hint = meant ? `Did you mean ${meant}?` : `Choose from ${known.join(', ')}.`;
  if (name === 'and') hint = 'Leave it out: calls that follow one another must all succeed.';
  if (Object.hasOwn(settingEntries, name)) hint = `It is a setting: write config { ${name}(…) }.`;
  return new Mistake(word, `there is no function "${word.text}"`, hint);
}

function readCall(call: Call, scope: Scope): Meaning {
  const name = call.word.text.toLowerCase();
  const entry = catalogue.get(name);
  if (entry?.collectors.includes(scope.kind)) {
    checkCount(call, entry);
    const meaning = entry.read(call, scope);
    if (!call.negated || (typeof meaning === 'object' && 'test' in meaning)) return meaning;
    throw new Mistake(
      call,
      `${name} is not a test, so "not" cannot stand before it`,
      'For what happens if a repair fails, use "or".',
    );
  }
  const usable = [...catalogue].filter(([, { collectors }]) => collectors.includes(scope.kind));
  if (!entry)
    throw unknownFunction(
      call,
      usable.map(([known]) => known),
    );
  const alike = usable.filter(([, { group }]) => group === entry.group).map(([known]) => known);
  const hint = `It works with ${entry.collectors.join(', ')}. Here you can use ${alike.join(', ')}.`;
  throw new Mistake(call.word, `the ${scope.collector} collector has no ${name}`, hint);
}

/** Looks up each call of a rule or a `Protect` in the catalogue, and turns it into a test or an action. */
export function checkLogic(expression: Expression, scope: Scope): CheckedLogic {
  const logic: Omit<CheckedLogic, 'body'> = {
    tests: [],
    actions: [],
    continues: false,
    dryrun: false,
    calls: { test: [], action: [] },
    marks: {},
    whole: true,
    unless: [],
  };

  const items = expression.kind === 'sequence' ? expression.items : [expression];
  const split = items.findIndex((item) => item.kind === 'call' && item.word.text.toLowerCase() === 'recovered');

  function mark(meaning: Pick<Rule, 'atmost' | 'via'>, call: Call): void {
    const name = meaning.atmost ? 'atmost' : 'via';
    if (logic.marks[name]) scope.report.error(call, `this rule already has its ${name}`, 'Remove one of the two.');
    logic.marks[name] = call;
    Object.assign(logic, meaning);
  }

  function toStep(node: Expression): Step {
    if (node.kind !== 'call') return { kind: node.kind, steps: node.items.map(toStep) };
    const meaning = node.broken ? undefined : scope.report.attempt(() => readCall(node, scope));
    if (meaning === undefined) logic.whole = false;
    if (meaning === 'continue') logic.continues = true;
    if (meaning === 'dryrun') logic.dryrun = true;
    if (meaning === 'recovered' && node !== items[split])
      scope.report.error(
        node,
        'recovered can stand only once in a rule, at its top level',
        'Take it out of braces, brackets and "or".',
      );
    if (typeof meaning !== 'object') return { kind: 'sequence', steps: [] };
    if (!('test' in meaning || 'action' in meaning)) {
      if ('unless' in meaning) logic.unless.push({ ...meaning.unless, call: node });
      else mark(meaning, node);
      return { kind: 'sequence', steps: [] };
    }

    const source = scope.report.source(node);
    if ('test' in meaning) logic.tests.push({ ...meaning, negated: node.negated, source });
    else logic.actions.push({ ...meaning, source });
    const kind = 'test' in meaning ? 'test' : 'action';
    return { kind, place: logic.calls[kind].push(node) - 1 };
  }

  const marker = items[split];
  if (marker?.kind !== 'call') {
    const body = toStep(expression);
    return { ...logic, body };
  }
  const body = toStep({ kind: 'sequence', items: items.slice(0, split) });
  const tests = logic.tests.length;
  const actions = logic.actions.length;
  const recovery = toStep({ kind: 'sequence', items: items.slice(split) });
  for (const call of logic.calls.test.slice(tests))
    scope.report.error(call, 'only actions can follow recovered', 'Move this test before recovered.');
  if (logic.whole && logic.actions.length === actions)
    scope.report.error(marker, 'no action follows recovered', 'Add one, as in: recovered mail(admin).');
  return { ...logic, body, recovery };
}
