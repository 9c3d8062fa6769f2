import {
  COMMON_VARIABLES,
  countsHosts,
  fieldsOfTest,
  hasWildcard,
  literalPaths,
  namesIn,
  type Program,
  type Rule,
  searchKey,
  selectionMatcher,
  type Test,
  variablesIn,
} from '@sysranger/grammar';
import {
  type CollectorName,
  descriptionOf,
  type Facts,
  factsSchema,
  fieldOf,
  findField,
  type Instance,
  type Snapshot,
} from '@sysranger/protocol';

/** Something that a rule needs, and how to tell that a snapshot has it. */
type Need = [name: string, isIn: (snapshot: Snapshot, isFromBus: boolean) => boolean];

function fieldNeed(collector: CollectorName, name: string): Need[] {
  const own = !COMMON_VARIABLES.includes(name) && fieldOf(collector, name)?.name;
  const isIn: Need[1] = ({ instances, facts }) =>
    (own && instances.some((instance) => instance[own] != null)) || facts[name as keyof Facts] != null;
  return own || findField(factsSchema, name) ? [[own || name, isIn]] : [];
}

function needsOfTest(test: Test, collector: CollectorName): Need[] {
  if (test.kind === 'command') return [[`test(${test.command})`, ({ facts }) => facts.tests?.[test.command] != null]];
  if (test.kind === 'flag' && test.field === 'exists' && descriptionOf(collector).reportsMissing) return [];
  if (test.kind === 'match') {
    const key = searchKey(test.patterns);
    const wasSought = ({ lines, sought }: Instance): boolean =>
      lines != null && (typeof sought !== 'string' || sought.split('\n').includes(key));
    return [[`the lines for ${key}`, ({ instances }) => instances.some(wasSought)]];
  }
  return fieldsOfTest(test).flatMap((field) => fieldNeed(collector, field));
}

/** Files and services are collected by name, so a recording made under other rules may not have these. */
function namedNeeds(rule: Rule): Need[] {
  const { namedOnly, nameSyntax } = descriptionOf(rule.kind);
  if (!namedOnly) return [];
  const patterns = namesIn([rule]).flatMap((selection) => selection.patterns.filter(({ negated }) => !negated));
  const names = patterns.flatMap(({ text }) =>
    nameSyntax !== 'glob' ? text : hasWildcard(text) ? [] : literalPaths(text),
  );
  return names.map((name) => [
    `${rule.collector} ${name}`,
    ({ instances }) => instances.some((one) => one.name === name),
  ]);
}

/** Only a recording that was made with a `Daemon` block has that daemon's true count. Its pids show that, but they are not sent on the bus. */
function daemonNeeds(rule: Rule, { daemons }: Program): Need[] {
  const { addsMissing, groupsProcessesBy } = descriptionOf(rule.kind);
  const blocks = addsMissing && groupsProcessesBy ? [...daemons.values()] : [];
  const isNamed = (name: string): boolean =>
    namesIn([rule]).some((test) => selectionMatcher(test, rule.kind)({ name }));
  return blocks
    .filter(({ name, selections, pidfile }) => (pidfile || selections.length > 0) && isNamed(name))
    .map(({ name }) => [
      `Daemon(${name})`,
      ({ instances }, isFromBus) => instances.some((one) => one.name === name && (isFromBus || one.pids != null)),
    ]);
}

/** Finds data that a rule needs and a recording never has. Such a rule may have failed to fire only for lack of it. */
export class MissingData {
  private readonly unmet = new Map<Rule, Map<string, Need[1]>>();
  private readonly seen = new Set<CollectorName>();

  constructor(program: Program) {
    for (const rule of program.rulesets.flatMap(({ rules }) => rules)) {
      const { kind: collector, tests } = rule;
      const printed = variablesIn(rule, program).flatMap((name) => fieldNeed(collector, name));
      this.unmet.set(
        rule,
        new Map([
          ...tests.flatMap(({ test }) => needsOfTest(test, collector)),
          ...printed,
          ...namedNeeds(rule),
          ...daemonNeeds(rule, program),
        ]),
      );
    }
  }

  see(snapshot: Snapshot, isFromBus: boolean = false): void {
    this.seen.add(snapshot.collector);
    for (const [rule, needs] of this.unmet) {
      for (const [name, isIn] of rule.collector === snapshot.collector ? needs : [])
        if (isIn(snapshot, isFromBus)) needs.delete(name);
    }
  }

  /** What is missing for the rules in which two programs differ. A comparison of the two cannot tell about those. */
  static forDifference(one: MissingData, other: MissingData): string[] {
    const ofOne = one.byRuleText();
    const ofOther = other.byRuleText();
    const differing = [...ofOne, ...ofOther].filter(([key]) => ofOne.has(key) !== ofOther.has(key));
    return [...new Set(differing.map(([, lack]) => lack))];
  }

  private byRuleText(): Map<string, string> {
    const entries = [...this.unmet.keys()].flatMap((rule) => {
      const calls = [...rule.tests, ...rule.actions].map(({ source }) => source);
      return this.of(rule).map((lack) => [JSON.stringify([rule.collector, rule.body, calls, lack]), lack] as const);
    });
    return new Map(entries);
  }

  of(rule: Rule): string[] {
    // A replay makes the counts itself.
    if (countsHosts(rule)) return [];
    return this.seen.has(rule.collector) ? [...(this.unmet.get(rule)?.keys() ?? [])] : [`${rule.collector} snapshots`];
  }
}
