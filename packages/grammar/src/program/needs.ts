import type { CollectorName } from '@sysranger/protocol';
import { descriptionOf, encodedKindOf, factsSchema, findField, schemaOf } from '@sysranger/protocol';
import { STOCK_PREFIX } from '../parse/stock.ts';
import { watchedForAbsence } from './missing-names.ts';
import type { Action, CustomCollector, Daemon, Logic, Program, Rule, Ruleset } from './program.ts';
import { conditionsIn } from './steps.ts';
import type { Template } from './template.ts';
import { variablesOf } from './template.ts';
import type { Average, Choose, Comparison, Pattern, Selection, Test } from './test-kinds.ts';

type MeasureTest = Comparison | Average | Choose;

/** What one collector has to find out for a program. */
export interface Needs {
  /** Seconds between snapshots: the shortest that any of its rulesets asks for. */
  every: number;
  /** The `name` calls, which say what files, services and daemons to look for. */
  names: Selection[];
  /** The mount points or wildcards that get an instance of their own if they are not there. */
  missing: string[];
  /** The `name` calls whose files are watched for changes. */
  hashed: Selection[];
  /** The `name` calls whose services have their certificates checked. */
  certificates: Selection[];
  /** Each `match` call, with the names that it applies to. */
  searches: { names: Selection[]; patterns: Pattern[] }[];
  /** For a collector that the rules define. */
  custom?: CustomCollector;
  /** The `Daemon` blocks. */
  daemons: Daemon[];
  /** The `Service` blocks, by name in lower case. */
  services: Program['services'];
  /** Only stock rules use it, so it says nothing on a host that lacks what it looks at. */
  isOptional: boolean;
  /** The commands of `test` calls. */
  commands: string[];
  /** The `urgent` tests of its rulesets, and the rules' own comparisons of the same facts. */
  urgent: { tests: Comparison[]; steps: Comparison[] };
  /** An instance needs its `top` if it meets one of these tests. An empty list means never. */
  top: 'always' | MeasureTest[];
  /** The fields and facts that a rule compares or prints. */
  fields: Set<string>;
}

/** The `name` calls that ask for something, as `name(sshd)` does. `name(!sshd)` and `not name(sshd)` only exclude. */
export function namesIn(rules: readonly Logic[]): Selection[] {
  return rules
    .flatMap(({ tests }) => tests.flatMap(({ test, negated }) => (negated ? [] : test)))
    .filter((test): test is Selection => test.kind === 'select' && test.field === 'name')
    .filter(({ patterns }) => patterns.some(({ negated }) => !negated));
}

/** The variables in a rule's messages, recipients and arguments. */
export function variablesIn(rule: Rule, program: Program): string[] {
  const templates = rule.actions.flatMap(({ action }): Template[] => {
    const message = 'message' in action && action.message ? program.messages.get(action.message) : undefined;
    const texts = [message?.subject ?? [], message?.body ?? []];
    if ('to' in action) return [...texts, ...action.to];
    return 'args' in action ? [...texts, ...action.args] : texts;
  });
  return templates.flatMap(variablesOf);
}

/** The fields and facts that a test reads. */
export function fieldsOfTest(test: Test): string[] {
  switch (test.kind) {
    case 'select':
      return [test.idField && test.patterns.every(({ text }) => /^\d+$/.test(text)) ? test.idField : test.field];
    case 'changed':
      return [test.field ?? 'digest'];
    case 'match':
      return ['lines'];
    case 'mode':
      return ['mode'];
    case 'fullin':
      return [test.field ?? 'free'];
    case 'compare':
      return test.ratio?.map(({ field }) => field) ?? [test.field];
    case 'during':
      return ['utcoffset'];
    case 'member':
      return ['groups'];
    case 'strikes':
      return ['user'];
    case 'arch':
      return ['arch', 'os'];
    case 'option':
      return ['options'];
    default:
      return 'field' in test ? [test.field] : [];
  }
}

/** Pairs each test with the `name` calls of its rule, or with those of the whole ruleset if its rule has none. */
function namedTests({ rules }: Ruleset): { test: Test; names: Selection[] }[] {
  return rules.flatMap((rule) => {
    const names = namesIn([rule]).length ? namesIn([rule]) : namesIn(rules);
    return rule.tests.map(({ test }) => ({ test, names }));
  });
}

/** Those of the calls that measure something by which processes can be ranked. */
function rankedMeasures({ kind }: Rule, calls: Logic['tests']): MeasureTest[] {
  return calls.flatMap(({ test, negated }) => {
    if (negated || !('from' in test)) return [];
    const schema = test.from === 'facts' ? factsSchema : schemaOf(kind);
    return findField(schema, test.field)?.topBy ? test : [];
  });
}

/** The tests that a rule begins with. They end at the first step that is anything else, even braces or `continue`. */
function leadingTests(rule: Rule): Logic['tests'] {
  const steps = rule.body.kind === 'sequence' ? rule.body.steps : [];
  const end = steps.findIndex(({ kind }) => kind !== 'test');
  return end < 0 ? [] : conditionsIn(rule, steps.slice(0, end));
}

/** `$top` needs the list of processes, and so does the standard report of a rule that measures what they use. */
function topNeededByRule(rule: Rule, program: Program): Needs['top'] {
  if (!descriptionOf(rule.kind).topOf) return [];
  if (variablesIn(rule, program).includes('top')) {
    // A scan of the processes is spared only while a test that comes before every action shows that none will follow.
    const leading = rankedMeasures(rule, leadingTests(rule));
    return leading.length > 0 && !rule.recovery ? leading : 'always';
  }
  const isReported = rule.actions.some(
    ({ action }) => (action.kind === 'tell' || 'to' in action) && !program.messages.has(action.message ?? ''),
  );
  return isReported ? rankedMeasures(rule, rule.tests) : [];
}

function topNeededBy(rules: Rule[], program: Program): Needs['top'] {
  const tests: MeasureTest[] = [];
  for (const rule of rules) {
    const needed = topNeededByRule(rule, program);
    if (needed === 'always') return needed;
    tests.push(...needed);
  }
  return tests;
}

export function needsOf(program: Program, collector: CollectorName): Needs {
  const rulesets = program.rulesets.filter((ruleset) => ruleset.collector === collector);
  const rules = rulesets.flatMap((ruleset) => ruleset.rules);
  // Any collector's rules may lead to a repair, and Protect is then judged with the facts of that snapshot.
  const tests = [...rules, ...program.protect].flatMap((logic) => logic.tests.map(({ test }) => test));
  const periods = rulesets.map(({ every }) => every ?? program.settings.every);
  const named = descriptionOf(collector).namedOnly ? rulesets.flatMap(namedTests) : [];
  const urgent = rulesets.flatMap((ruleset) => ruleset.urgent ?? []);
  const isStep = (test: Test): test is Comparison =>
    test.kind === 'compare' && test.from === 'facts' && urgent.some(({ field }) => field === test.field);
  return {
    urgent: { tests: urgent, steps: tests.filter(isStep) },
    every: periods.length ? Math.min(...periods) : program.settings.every,
    top: topNeededBy(rules, program),
    names: namesIn(rules),
    missing: [...new Set(rulesets.flatMap((ruleset) => watchedForAbsence(ruleset.rules)))],
    hashed: named.flatMap(({ test, names }) => (fieldsOfTest(test).includes('digest') ? names : [])),
    certificates: named.flatMap(({ test, names }) => (fieldsOfTest(test).includes('expires') ? names : [])),
    searches: named.flatMap(({ test, names }) => (test.kind === 'match' ? { names, patterns: test.patterns } : [])),
    daemons: [...program.daemons.values()],
    services: program.services,
    isOptional: rules.length > 0 && rules.every(({ file }) => file?.startsWith(STOCK_PREFIX)),
    custom: program.collectors.get(collector),
    commands: [...new Set(tests.flatMap((test) => (test.kind === 'command' ? [test.command] : [])))],
    fields: new Set([...tests.flatMap(fieldsOfTest), ...rules.flatMap((rule) => variablesIn(rule, program))]),
  };
}

export function collectorsOf(program: Program): CollectorName[] {
  return [...new Set(program.rulesets.map(({ collector }) => collector))];
}

/** The fields of a process that the rules use. The scan that several collectors share reads these. */
export function processFieldsOf(program: Program): Set<string> {
  const selections = [...program.daemons.values()].flatMap((daemon) => daemon.selections);
  const ranked = actionsOf(program).flatMap((action) => ('largest' in action && action.largest ? action.largest : []));
  // A daemon's age and descriptors come from those of its processes.
  const ofDaemons = ['age', 'fds'].filter((field) => needsOf(program, 'daemon').fields.has(field));
  return new Set([...needsOf(program, 'process').fields, ...ofDaemons, ...selections.flatMap(fieldsOfTest), ...ranked]);
}

export function actionsOf({ rulesets }: Program): Action[] {
  return rulesets.flatMap(({ rules }) => rules.flatMap(({ actions }) => actions.map(({ action }) => action)));
}

/**
 * The lowest version of the bus's messages that carries all that the rules need. Rules that an earlier release can run
 * therefore give messages that it can read, and a fleet can be upgraded in any order.
 */
export function messageVersionOf(program: Program): number {
  const versions = collectorsOf(program).flatMap((collector) => {
    const schemas = [schemaOf(encodedKindOf(collector)), factsSchema];
    const fields = [...needsOf(program, collector).fields];
    return fields.flatMap((name) => schemas.map((schema) => findField(schema, name)?.since ?? 1));
  });
  // A host reports its throttles in a fact that came with version 2, and why a service is down in a field that did.
  // `standalone` came after release 0.1.0 too, so no service of that release can be running these rules.
  const needsSecond =
    program.services.size > 0 ||
    program.settings.standalone !== undefined ||
    actionsOf(program).some(({ kind }) => kind === 'throttle');
  return Math.max(needsSecond ? 2 : 1, ...versions);
}
