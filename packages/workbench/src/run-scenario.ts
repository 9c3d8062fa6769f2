import type { HistoryRecord } from '@sysranger/actions';
import { type ActionRecord, compileSelector, describeInstance, formatRecord, isActionRecord } from '@sysranger/actions';
import { type Expectation, formatDuration, type Program, type Scenario } from '@sysranger/grammar';
import type { ReplayStep } from '@sysranger/pipeline';
import { isoTime, plural, printable } from '@sysranger/protocol';
import { type Explanation, explanationsIn } from './explain.ts';
import { formatExplanation } from './format-explanation.ts';
import { playScenario } from './play-scenario.ts';

const MAX_LISTED = 10;
const MAX_EXPLAINED = 3;

export interface Failure {
  line: number;
  /** The text of the expectation, and how it was not met. */
  message: string;
  /** What happened instead, and why. */
  detail: string[];
}

function scopeOf(
  { on, host, by, at }: Expectation,
  start: number,
): (one: Parameters<ReturnType<typeof compileSelector>>[0], time: number) => boolean {
  const selects = compileSelector({ instance: on, host, rule: by });
  return (one, time) => selects(one) && (!at || (time >= start + at.from && time <= start + at.to));
}

/** For the standard report, `saying` also finds the words of the rule, as a log's line has them. */
function says({ text, standard, collector, instance, values, host, because }: ActionRecord, words: string): boolean {
  const line = standard && `${describeInstance(collector, instance, values.name)} on ${host}: ${because.join('; ')}`;
  return [text, line].some((one) => one?.includes(words));
}

function matchingActions(expectation: Expectation, actions: ActionRecord[], start: number): ActionRecord[] {
  const { action, held = null, to, saying } = expectation;
  const isInScope = scopeOf(expectation, start);
  return actions.filter(
    (record) =>
      record.action === (action ?? record.action) &&
      record.held === held &&
      isInScope(record, Date.parse(record.at)) &&
      (to === undefined || record.to?.includes(to)) &&
      (saying === undefined || says(record, saying)),
  );
}

/** Explains the last moment that the expectation covers, since by then timers have run and values have grown. */
async function explain(program: Program, scenario: Scenario, expectation: Expectation): Promise<Explanation[]> {
  const isInScope = scopeOf({ ...expectation, by: undefined }, scenario.start);
  const rules = program.rulesets.flatMap((ruleset) => ruleset.rules);
  const rulesWithAction = rules.filter(({ actions }) =>
    actions.some(({ action }) => action.kind === expectation.action),
  );
  let found: Explanation[] = [];
  const keep = (step: ReplayStep): void => {
    const here = explanationsIn(step);
    if (here.length > 0) found = [...found.filter(({ at }) => at === step.snapshot.at), ...here];
  };
  await playScenario(program, scenario, keep, {
    onCount: keep,
    traced: ({ host, collector, at }, values) =>
      (rulesWithAction.length === 0 || rulesWithAction.some((rule) => rule.collector === collector)) &&
      isInScope({ host, instance: String(values.pid ?? values.name), values }, at),
  });
  return found.slice(0, MAX_EXPLAINED);
}

async function describeFailure(
  program: Program,
  scenario: Scenario,
  expectation: Expectation,
  found: ActionRecord[],
  all: ActionRecord[],
): Promise<Failure> {
  const { start } = scenario;
  const { line, source, least, most, held } = expectation;
  const relative = (text: string, at: number): string => text.replace(isoTime(at), formatDuration((at - start) / 1000));
  const list = (mark: string, records: ActionRecord[]): string[] => [
    ...records
      .slice(0, MAX_LISTED)
      .map(
        (record) =>
          `${mark} ${formatRecord(record, true).replace(/^\S+/, `at ${formatDuration((Date.parse(record.at) - start) / 1000)}`)}`,
      ),
    ...(records.length > MAX_LISTED ? [`${mark} and ${records.length - MAX_LISTED} more`] : []),
  ];

  const firstExcess = found[most];
  const time = firstExcess && Date.parse(firstExcess.at) - start;
  const moment = firstExcess &&
    time !== undefined && {
      action: firstExcess.action,
      host: firstExcess.host,
      on: firstExcess.instance,
      at: { from: time, to: time },
    };
  const explanations = await explain(program, scenario, { ...expectation, ...moment });
  const others = all.filter((record) => record.held !== 'repeat' || held === 'repeat');
  const happened = firstExcess ? list('+', found) : [`- ${printable(source)}`, ...list(' ', others)];
  const why = explanations.flatMap((one) => ['', ...formatExplanation(one).map((text) => relative(text, one.at))]);
  const count =
    found.length === 0
      ? 'it never happened'
      : `it happened ${found.length === 1 ? 'once' : plural(found.length, 'time')}`;
  const detail = [
    ...happened,
    ...(why.length || found.length >= least ? why : ['', 'No snapshot of the test has such an instance at that time.']),
  ];
  return { line, message: printable(`${source}: but ${count}`), detail };
}

/** Runs a `Test` block through the same pipeline as a replay. It has passed if there is no failure. */
export async function runScenario(program: Program, scenario: Scenario): Promise<Failure[]> {
  const { expectations, start } = scenario;
  const actions: ActionRecord[] = [];
  const keep = (records: HistoryRecord[]): number => actions.push(...records.filter(isActionRecord));
  keep(await playScenario(program, scenario, ({ records }) => keep(records)));
  const accounted = new Set(
    expectations.filter(({ least }) => least > 0).flatMap((one) => matchingActions(one, actions, start)),
  );
  const failures: Failure[] = [];
  for (const expectation of expectations) {
    const found = matchingActions(expectation, actions, start).filter(
      (record) => !expectation.rest || !accounted.has(record),
    );
    if (found.length < expectation.least || found.length > expectation.most)
      failures.push(await describeFailure(program, scenario, expectation, found, actions));
  }
  return failures;
}
