import { isActionRecord } from '@sysranger/actions';
import type { Rule } from '@sysranger/grammar';
import type { Look } from '../transcript.ts';
import { LOG } from '../world/host.ts';
import { describeRule, type Judge, type Violation, violation } from './judge.ts';
import { type Question, RuleTruth } from './rule-truth.ts';
import { covers } from './test-truth.ts';

const DISTURBANCES = new Set(['pause', 'crash', 'restart', 'cannot read', 'slow disk']);

/** The looks of a monitor that nothing disturbs. The real one may have stopped looking, which must not excuse it. */
export function steadyLooks({ run }: Judge, from: number): Look[] {
  const { every, endsAt } = run.story;
  const length = Math.floor((endsAt - from) / every);
  return Array.from({ length }, (_, index) => ({
    from: (from + index * every) * 1000,
    to: (from + (index + 1) * every) * 1000,
  }));
}

/** The instances for which a rule must reach a mail or a page at every one of these looks. */
function mustBeTold(judge: Judge, rule: Rule, truth: RuleTruth, question: Question): string[] {
  const notices = rule.actions.flatMap(({ action }, place) => (/mail|page/.test(action.kind) ? `action ${place}` : []));
  // Files and services are collected only if they are named.
  const isCollected = !['file', 'service', 'daemon'].includes(rule.collector) || rule.tests[0]?.test.kind === 'select';
  if (!covers(rule, truth.rules, truth.truth.host)) return [];
  // A host that waits for a turn, or for a limit, does nothing more.
  if (rule.atmost || (truth.rules.settings.fleetlimit && rule.actions.length > notices.length)) return [];
  if (rule.dryrun || rule.unless || !isCollected || truth.period > judge.run.story.every * 1000) return [];
  return truth.namesAt(0).filter((name) => {
    const program = truth.truth.between(truth.looks[0]?.to ?? 0, Infinity)[0]?.processes.get(name)?.name;
    const isDue = (index: number): boolean =>
      truth.existsThroughout(name, index) &&
      truth.isSurelyTried(rule, name, index) &&
      notices.some((call) => truth.paths(rule, name, index, question).mustReach.has(call));
    return judge.silencesOf(rule, [name, program]).length === 0 && truth.looks.every((_, index) => isDue(index));
  });
}

function alertsOf(judge: Judge, rule: Rule, host: string, name: string): Set<string> {
  const place = String(judge.placeOf(rule.id));
  const found = [...judge.run.transcript.alerts].filter(
    ([, alert]) => alert.host === host && alert.instance === name && String(judge.placeOf(alert.rule)) === place,
  );
  return new Set(found.map(([id]) => id));
}

function checkLastingFaults(judge: Judge, rule: Rule, host: string): Violation[] {
  const { story, transcript, rules } = judge.run;
  const truth = new RuleTruth(judge.run, rules, host, rule.collector, steadyLooks(judge, story.calmAt));
  return mustBeTold(judge, rule, truth, 'in the end').flatMap((name) => {
    const isStanding = (alert: string): boolean =>
      transcript.notices.findLast(({ notice }) => notice.alert === alert)?.notice.kind === 'firing' ||
      transcript.records.some(({ record }) => record.alert === alert && record.held === 'rate');
    if (transcript.hasTallies || [...alertsOf(judge, rule, host, name)].some(isStanding)) return [];
    return violation(
      'a lasting fault is not told',
      story.endsAt * 1000,
      `${name} on ${host} still trips ${describeRule(rule)}`,
    );
  });
}

/** A change or a line must be told however the monitor is disturbed, once it has had a first look at the file. */
function checkFileEvents(judge: Judge, rule: Rule, host: string): Violation[] {
  const { story, transcript, rules } = judge.run;
  const kind = rule.tests.find(({ test }) => test.kind === 'changed' || test.kind === 'match')?.test.kind;
  const firstLook = (transcript.looksOf(host, 'file')[0]?.to ?? Infinity) + 1000;
  const isUnseen = story.events.some((event) => DISTURBANCES.has(event.kind) && event.at * 1000 <= firstLook + 20_000);
  if (rule.collector !== 'file' || !kind || isUnseen || judge.has('edit') || transcript.hasTallies) return [];
  // An event does not come again. If its repair fails, as it may after a restart, a notice behind that is not due.
  if (!/mail|page/.test(rule.actions[0]?.action.kind ?? '') && judge.run.outages.length > 0) return [];
  const truth = new RuleTruth(judge.run, rules, host, 'file', steadyLooks(judge, 0));
  const end = story.endsAt * 1000;

  return mustBeTold(judge, rule, truth, 'still holds').flatMap((name) => {
    const alerts = alertsOf(judge, rule, host, name);
    const told = transcript.notices.filter(({ notice }) => alerts.has(notice.alert) && notice.kind === 'firing');
    if (kind === 'changed') {
      const contentIn = (at: number): unknown => truth.truth.between(at, at)[0]?.instances.file?.get(name)?.content;
      const change = truth.truth.between(firstLook, end).find(({ at }) => contentIn(at) === contentIn(end));
      if (!change || change.at < firstLook || told.some(({ at }) => at > change.at)) return [];
      return violation('a change is not told', end, `${name} on ${host} has changed`);
    }
    return [...(name === LOG ? truth.truth.host.errors : [])].flatMap(([line, at]) => {
      const times = told.filter(({ notice }) => notice.text.includes(line)).length;
      // A notice may go twice after a crash, on a bus that repeats itself, and if too little is left of a log to know it by.
      const isUnrecognised = judge.run.warnings.some(({ text }) => text.includes('old content cannot be found'));
      const mayRepeat = judge.has('crash', 'restart') || story.isFleet || isUnrecognised;
      if (at < firstLook || times === 1 || (times > 1 && mayRepeat)) return [];
      return violation('a line of a log is not told once', end, `"${line}" was told ${times} times`);
    });
  });
}

/** `status` must show an alert as silenced if, and only if, its notices are held. */
function checkStatus({ run }: Judge): Violation[] {
  if (run.story.events.some(({ kind }) => kind === 'clock steps')) return [];
  return run.transcript.records.flatMap(({ at, record, shown }) => {
    if (!isActionRecord(record) || !shown || record.outcome) return [];
    // A silence goes by the time of the snapshot, and a repair that was asked for just before it is not called back.
    const taken = Date.parse(record.at) - Date.parse('2026-01-05T10:00:00Z');
    const isAtEdge = run.silences.some(({ from, until }) =>
      [from, until].some((edge) => edge > taken - 1000 && edge < at + 1000),
    );
    const isHeld = record.held === 'silenced';
    if (isAtEdge || isHeld === (shown === 'silenced') || (isHeld && record.to === undefined)) return [];
    return violation(
      'status disagrees with what is held',
      at,
      `${record.call} for ${record.instance} is ${record.held ?? 'not held'}, and its alert shows as ${shown}`,
    );
  });
}

/** The monitor must not fail, nor blame a collector on a host that has given it no trouble. */
function checkTroubles({ run }: Judge): Violation[] {
  const isObstructed = run.story.events.some(({ kind }) => kind === 'cannot read' || kind === 'slow disk');
  return run.warnings.flatMap(({ at, text }) => {
    if (/(notifier|standalone) failed|could not be reported/.test(text)) return violation('a service fails', at, text);
    const isBlame = /collector failed.*(not finished|took more|takes more)/.test(text);
    return isBlame && !isObstructed ? violation('a healthy host is blamed', at, text) : [];
  });
}

export function checkNotices(judge: Judge): Violation[] {
  const { hosts, rules } = judge.run;
  const ofRules = rules.rulesets
    .flatMap((ruleset) => ruleset.rules)
    .flatMap((rule) =>
      hosts.flatMap(({ name }) => [...checkLastingFaults(judge, rule, name), ...checkFileEvents(judge, rule, name)]),
    );
  return [...ofRules, ...checkStatus(judge), ...checkTroubles(judge)];
}
