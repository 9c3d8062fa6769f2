import {
  descriptionOf,
  type Field,
  factsSchema,
  fieldNames,
  fieldOf,
  findField,
  isBuiltIn,
  kindOf,
  parseTime,
  schemaOf,
  utcOffsetOf,
} from '@sysranger/protocol';
import { oneOf, readDuration } from '../catalogue/arguments.ts';
import { catalogue } from '../catalogue/index.ts';
import { Mistake, type Report, suggest } from '../parse/diagnostics.ts';
import type { TestSyntax, Text } from '../parse/syntax.ts';
import { needsOf } from '../program/needs.ts';
import type { Program } from '../program/program.ts';
import { collectorNamesIn } from '../program/program.ts';
import { MIN_PERIOD_SECONDS } from '../program/units.ts';
import { checkExpectation } from './check-expectation.ts';
import type { InstanceLine, Scenario } from './scenario.ts';
import { readSpan, readValuesOverTime, splitPair, unquote } from './words.ts';

/** A Monday. */
const DEFAULT_START = Date.parse('2026-01-05T10:00:00Z');
const MAX_SNAPSHOTS_PER_LINE = 100_000;
const REPAIRS = [...catalogue].flatMap(([name, { group }]) => (group === 'repair' ? name : []));
const VERBS = ['expect', 'forbid', 'every', 'host', 'facts', 'options', 'command', 'start', 'ruleset', 'failing'];

type Line = [Text, ...Text[]];

const isScalar = (field?: Field): field is Field =>
  field !== undefined && field.kind !== 'options' && field.kind !== 'tests';

/** Reads a Test block line by line. What a line sets holds for the lines below it. */
class ScenarioReader {
  readonly scenario: Scenario;
  private setting: Pick<InstanceLine, 'host' | 'facts' | 'options' | 'tests'> & { step?: number } = {
    host: 'test',
    facts: {},
    options: {},
    tests: {},
  };

  constructor(
    name: Text,
    private readonly program: Program,
    private readonly report: Report,
  ) {
    const lists = { rulesets: [], failing: [], instanceLines: [], expectations: [] };
    this.scenario = {
      name: name.text,
      file: report.fileOf(name),
      line: report.lineOf(name),
      start: DEFAULT_START,
      utcoffset: 0,
      ...lists,
    };
  }

  read(line: Line): void {
    if (/^[\d.]/.test(line[0].text)) this.readInstanceLine(line);
    else if (/^(expect|forbid)$/i.test(line[0].text)) {
      const rules = this.program.rulesets.flatMap((ruleset) => ruleset.rules);
      this.scenario.expectations.push(checkExpectation(line, rules, this.report));
    } else this.readSetting(line);
  }

  private readSetting(line: Line): void {
    const { scenario, setting, program } = this;
    const [first, given, ...more] = line;
    const verb = first.text.toLowerCase();
    if (!VERBS.includes(verb))
      throw new Mistake(
        first,
        `a line of a test cannot begin with "${first.text}"`,
        `${suggest(verb, VERBS)} Instances begin with a time, as in 0..5m.`,
      );
    if (!given) throw new Mistake(first, `something must follow "${first.text}"`, 'Add it, or remove this line.');
    if (more[0] && ['every', 'host', 'start'].includes(verb))
      throw new Mistake(more[0], `${verb} takes one word`, 'Begin a new line here.');

    const words = [given, ...more];
    if (verb === 'every') setting.step = Math.round(readDuration('every', given, MIN_PERIOD_SECONDS) * 1000);
    else if (verb === 'host') setting.host = unquote(given.text) || setting.host;
    else if (verb === 'facts') setting.facts = { ...setting.facts, ...this.readFields(words).facts };
    else if (verb === 'options')
      setting.options = Object.fromEntries(
        words.map(({ text }) => [text.replace(/=.*/s, '').toLowerCase(), unquote(text.replace(/^[^=]*=?/, ''))]),
      );
    else if (verb === 'command')
      setting.tests = {
        ...setting.tests,
        [unquote(given.text)]: oneOf(more[0] ?? given, ['passes', 'fails'], 'result') === 'passes',
      };
    else if (verb === 'failing') scenario.failing.push(...words.map((word) => oneOf(word, REPAIRS, 'repair')));
    else if (verb === 'start') this.readStart(given);
    else {
      const names = program.rulesets.map(({ name }) => name.toLowerCase());
      scenario.rulesets.push(...words.map((word) => oneOf({ ...word, text: unquote(word.text) }, names, 'ruleset')));
    }
  }

  private readStart(given: Text): void {
    const start = parseTime(given.text);
    if (start === undefined)
      throw new Mistake(given, 'this is not a time with its zone', 'Write, for example, 2026-01-05T10:00+01:00.');
    Object.assign(this.scenario, { start, utcoffset: utcOffsetOf(given.text) });
  }

  private readInstanceLine([time, named, ...words]: Line): void {
    const collector = named?.text.toLowerCase() ?? '';
    const known = collectorNamesIn(this.program.collectors);
    if (!known.includes(collector))
      throw new Mistake(named ?? time, 'a collector must follow the time', suggest(collector, known));
    const kind = kindOf(collector, this.program.collectors);
    const span = readSpan(time);
    const { step = Math.round(needsOf(this.program, collector).every * 1000), ...setting } = this.setting;
    const count = Math.ceil((span.to - span.from) / step) + 1;
    if (count > MAX_SNAPSHOTS_PER_LINE)
      throw new Mistake(time, `this would be ${count} snapshots`, 'Put a line such as "every 10m" before it.');
    const { fields, facts } = this.readFields(words, kind, count);
    const needsName = isBuiltIn(kind) && !descriptionOf(kind).identity && Object.keys(fields).length > 0;
    if (needsName && !fields.name) throw new Mistake(named ?? time, `this ${collector} has no name`, 'Add name=…');
    this.scenario.instanceLines.push({
      ...setting,
      ...span,
      collector,
      kind,
      step,
      fields,
      facts: { ...setting.facts, ...facts },
    });
  }

  private readFields(
    words: Text[],
    collector?: InstanceLine['collector'],
    snapshots = Infinity,
  ): Pick<InstanceLine, 'fields' | 'facts'> {
    const found: Pick<InstanceLine, 'fields' | 'facts'> = { fields: {}, facts: {} };
    const schema = collector && schemaOf(collector);
    for (const word of words) {
      const [name, given] = splitPair(word);
      const own = collector ? fieldOf(collector, name) : undefined;
      const field = own ?? findField(factsSchema, name);
      if (!isScalar(field))
        throw new Mistake(
          word,
          `there is no field "${name}"`,
          suggest(name, [schema ?? [], factsSchema].flat().flatMap(fieldNames)),
        );
      const overTime = readValuesOverTime(field, given);
      if ('values' in overTime && overTime.values.length > snapshots)
        throw new Mistake(
          given,
          `there are more values here than the ${snapshots} that the line has time for`,
          'Lengthen its span. Write a fraction with a point, and put text that has a comma in quotes.',
        );
      if (own && !Array.isArray(field.type) && 'values' in overTime && overTime.values.includes(null))
        throw new Mistake(given, `${name} cannot be unknown`, 'It tells one instance from another.');
      (own ? found.fields : found.facts)[field.name] = overTime;
    }
    return found;
  }
}

export function checkScenario({ name, lines }: TestSyntax, program: Program, report: Report): Scenario {
  const reader = new ScenarioReader(name, program, report);
  const given = lines.filter((line): line is Line => line.length > 0);
  for (const line of given) report.attempt(() => reader.read(line));
  const has = (opening: RegExp): boolean => given.some(([first]) => opening.test(first.text));
  if (!has(/^[\d.]/))
    report.error(name, 'this test has no snapshot', 'Add a line such as: 0..5m process user=ann cpu=95');
  if (!has(/^(expect|forbid)$/i))
    report.error(name, 'this test checks nothing', 'Add a line such as "expect mail" or "forbid kill".');
  return reader.scenario;
}
