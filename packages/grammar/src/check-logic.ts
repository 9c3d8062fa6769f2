import { checkCount } from './catalogue/arguments.ts';
import type { Scope } from './catalogue/entry.ts';
import type { Meaning } from './catalogue/index.ts';
import { catalogue } from './catalogue/index.ts';
import { settingEntries } from './catalogue/settings.ts';
import { Mistake, nearest } from './diagnostics.ts';
import type { Logic, Step } from './program.ts';
import type { Call, Expression } from './syntax.ts';

export interface CheckedLogic extends Logic {
  continues: boolean;
  dryrun: boolean;
  /** The call behind each test and action, for warnings about the rule as a whole. */
  calls: Record<'test' | 'action', Call[]>;
  /** Every call was read without an error. */
  whole: boolean;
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
    whole: true,
  };

  function toStep(node: Expression): Step {
    if (node.kind !== 'call') return { kind: node.kind, steps: node.items.map(toStep) };
    const meaning = node.broken ? undefined : scope.report.attempt(() => readCall(node, scope));
    if (meaning === undefined) logic.whole = false;
    if (meaning === 'continue') logic.continues = true;
    if (meaning === 'dryrun') logic.dryrun = true;
    if (typeof meaning !== 'object') return { kind: 'sequence', steps: [] };

    const source = scope.report.source(node);
    if ('test' in meaning) logic.tests.push({ ...meaning, negated: node.negated, source });
    else logic.actions.push({ ...meaning, source });
    const kind = 'test' in meaning ? 'test' : 'action';
    return { kind, place: logic.calls[kind].push(node) - 1 };
  }

  const body = toStep(expression);
  return { ...logic, body };
}
