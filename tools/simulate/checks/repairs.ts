import { isActionRecord } from '@sysranger/actions';
import type { Action, Rule, Program as Rules } from '@sysranger/grammar';
import type { Effect } from '../world/host.ts';
import { describeRule, type Judge, type Violation, violation } from './judge.ts';
import { RuleTruth } from './rule-truth.ts';
import { covers, rangeIn, SLACK_MS } from './test-truth.ts';

/** A repair begins within two minutes of its snapshot, and a restart takes some time to reach its last step. */
const LONGEST_DELAY_MS = 150_000;

/** The objections to a repair, from the one that shows it to be furthest from right. */
const OBJECTIONS = [
  'no rule calls for the repair',
  "the repair's tests were not true",
  'an exemption was true',
  'the process was not the largest',
  'the repair was inhibited',
  'the repair was silenced',
  'recovered followed no action',
] as const;
type Objection = (typeof OBJECTIONS)[number];

export function describeEffect(effect: Effect): string {
  if (effect.kind === 'start') return `starts ${effect.daemon}`;
  if (effect.kind === 'run') return `runs ${[effect.program, ...effect.args].join(' ')}`;
  const { pid, name, user } = effect.process;
  return `${effect.kind === 'nice' ? 'renices' : 'signals'} ${pid} (${name} of ${user})`;
}

/** Whether this action, for this instance of this collector, would have the effect. */
function wouldCause(action: Action, collector: string, name: string, effect: Effect): boolean {
  const restarts = (daemon?: string): boolean =>
    action.kind === 'restart' && action.words[0]?.split('/').pop() === daemon;
  if (effect.kind === 'start') return restarts(effect.daemon);
  if (effect.kind === 'run')
    return action.kind === 'run' && action.program === effect.program && effect.args[0] === name;
  const { pid, user, daemon } = effect.process;
  const isItsProcess = name === ({ process: String(pid), user, daemon } as Record<string, unknown>)[collector];
  if (effect.kind === 'nice') return action.kind === 'nice' && isItsProcess;
  return restarts(daemon) || ((action.kind === 'kill' || action.kind === 'signal') && isItsProcess);
}

/** The host on which a rule must have fired to have this effect. With `via`, that is the program's argument. */
export function hostRepaired({ via }: Rule, effect: Effect): string | undefined {
  if (!via) return effect.host;
  return effect.kind === 'run' && effect.host === via ? effect.args[0] : undefined;
}

/** A host is drained for its silence only if its agent was really away, or cut off, for that long. */
function isForSilence(judge: Judge, effect: Effect): boolean {
  const rule = judge.run.rules.rulesets.find(({ collector }) => collector === 'host')?.rules[0];
  const [call] = rule?.tests ?? [];
  const host = rule?.via && hostRepaired(rule, effect);
  if (!host || call?.test.kind !== 'compare' || effect.kind !== 'run') return false;
  if (effect.program.endsWith('resume')) return true;
  const needed = (call.test.thresholds[0]?.level ?? 0) * 1000 - 10_000;
  const since = judge.runningTimeBefore(effect.at, LONGEST_DELAY_MS + needed);
  const heard = judge.run.transcript
    .looksOf(host, 'host')
    .map(({ to }) => to)
    .filter((at) => !judge.wasCutOff(host, at));
  return heard.some((at, index) => {
    const next = Math.min(heard[index + 1] ?? Infinity, effect.at);
    return next >= since && next - at >= needed;
  });
}

/** One way in which a repair may have come about. */
interface Explanation {
  truth: RuleTruth;
  rule: Rule;
  place: number;
  name: string;
  look: number;
}

function isRecovery({ rule, place }: Explanation): boolean {
  return JSON.stringify(rule.recovery ?? '').includes(`"action","place":${place}}`);
}

function isSilenced(judge: Judge, { truth, rule, place, name, look }: Explanation, effect: Effect): boolean {
  const action = rule.actions[place]?.action;
  const target = action?.kind === 'restart' ? action.words[0]?.split('/').pop() : undefined;
  const program = 'process' in effect && truth.collector === 'process' ? effect.process.name : undefined;
  // A silence ends by the clock. And an agent that works standalone knows only the silences that have reached it.
  if (judge.has('clock steps')) return false;
  const isStandalone = judge.run.story.isFleet && truth.rules.settings.standalone !== undefined;
  const known = isStandalone ? judge.runningTimeBefore(effect.at, LONGEST_DELAY_MS) : (truth.looks[look]?.from ?? 0);
  const names = [name, target, program].filter(Boolean);
  return judge.silencesOf(rule, names).some(({ from, until }) => from + 100 < known && effect.at < until);
}

/** Whether a rule that `unless` names had plainly begun to fire by the time of the snapshot, and went on until the repair. */
function isInhibited(judge: Judge, { truth, rule, look }: Explanation, effect: Effect): boolean {
  // An agent that works standalone has only its own snapshots since the fleet went away.
  if (judge.has('cannot read', 'edit') || (judge.run.story.isFleet && truth.rules.settings.standalone)) return false;
  const ids = rule.unless?.flatMap((one) => (one.host ? [] : one.rules)) ?? [];
  const from = (truth.looks[look]?.from ?? 0) - truth.period - SLACK_MS;
  const looks = Array.from({ length: Math.ceil((effect.at - from) / 30_000) }, (_, index) => ({
    from: from + index * 30_000,
    to: Math.min(effect.at, from + (index + 1) * 30_000),
  }));
  const causes = truth.rules.rulesets.flatMap(({ rules }) => rules).filter(({ id }) => ids.includes(id));
  return causes.some((cause) => {
    const causeTruth = new RuleTruth(judge.run, truth.rules, effect.host, cause.collector, looks);
    const fires = (name: string, index: number): boolean =>
      causeTruth.existsThroughout(name, index) &&
      causeTruth.isSurelyTried(cause, name, index) &&
      causeTruth.paths(cause, name, index, 'as chosen').mustReach.has('action 0');
    return causeTruth.namesAt(0).some((name) => looks.every((_, index) => fires(name, index)));
  });
}

/** For `kill(largest size)`: whether the user surely had a larger process that nothing protects. */
function hadLarger(judge: Judge, { truth, rule, place, name, look }: Explanation, effect: Effect): boolean {
  const action = rule.actions[place]?.action;
  if (action?.kind !== 'kill' || !action.largest || effect.kind !== 'signal') return false;
  if (truth.truth.host.has('the largest size', truth.looks[look]?.from, effect.at)) return false;
  const measure = { from: 'instance', field: action.largest } as const;
  // The repairer goes by the newest scan, which may be later than the rule's snapshot.
  const looks = [truth.looks[look - 1], { from: truth.looks[look]?.from ?? 0, to: effect.at }].filter((one) => !!one);
  const processes = new RuleTruth(judge.run, truth.rules, effect.host, 'process', looks);
  Object.assign(processes, { period: truth.period });
  const index = looks.length - 1;
  const [, most] = rangeIn(measure, processes.subject(String(effect.process.pid), index));
  return processes.namesAt(index).some((pid) => {
    const isTheirs = truth.truth.between(effect.at, effect.at)[0]?.processes.get(pid)?.user === name;
    if (!isTheirs || !processes.existsThroughout(pid, index) || processes.protection(pid, index).canPass) return false;
    return rangeIn(measure, processes.subject(pid, index))[0] > most;
  });
}

/** Whether an action before `recovered` was made, or may have been. */
function hasActed({ run }: Judge, { rule, name }: Explanation, effect: Effect): boolean {
  return run.transcript.records.some(({ at, record }) => {
    if (at > effect.at || !isActionRecord(record) || record.host !== hostRepaired(rule, effect)) return false;
    const isOfRule = record.ruleset === rule.ruleset && record.instance === name && !record.call.includes('resume');
    return isOfRule && [null, 'repeat', 'rate', 'expired'].includes(record.held);
  });
}

function objectionTo(judge: Judge, explanation: Explanation, effect: Effect): Objection | undefined {
  const { truth, rule, place, name, look } = explanation;
  if (isRecovery(explanation)) {
    const isWell = !truth.existsThroughout(name, look) || truth.paths(rule, name, look, 'still holds').canFail;
    if (!isWell) return "the repair's tests were not true";
    return hasActed(judge, explanation, effect) ? undefined : 'recovered followed no action';
  }
  if (!truth.paths(rule, name, look, 'at best').canReach.has(`action ${place}`))
    return "the repair's tests were not true";
  if (truth.above(rule).some((other) => !truth.paths(other, name, look, 'as chosen').canFail))
    return 'an exemption was true';
  if (hadLarger(judge, explanation, effect)) return 'the process was not the largest';
  if (isInhibited(judge, explanation, effect)) return 'the repair was inhibited';
  return isSilenced(judge, explanation, effect) ? 'the repair was silenced' : undefined;
}

function* explanationsOf(judge: Judge, rules: Rules, effect: Effect, since: number): Generator<Explanation> {
  for (const rule of rules.rulesets.flatMap((ruleset) => ruleset.rules).filter(({ dryrun }) => !dryrun)) {
    const host = hostRepaired(rule, effect);
    if (!host || !judge.run.truths.has(host)) continue;
    const truth = judge.truthOf(rules, host, rule.collector);
    if (!covers(rule, rules, truth.truth.host)) continue;
    for (
      let look = truth.looks.findLastIndex(({ to }) => to <= effect.at);
      (truth.looks[look]?.to ?? -Infinity) >= since;
      look--
    ) {
      // An alert also closes when its instance has gone.
      const names = rule.recovery && effect.kind === 'run' ? effect.args : truth.namesAt(look);
      for (const name of names)
        for (const [place, { action }] of rule.actions.entries())
          if (wouldCause(action, rule.collector, name, effect)) yield { truth, rule, place, name, look };
    }
  }
}

/** Some rule, in some recent snapshot, must truly have called for the effect. */
function whyUnjustified(judge: Judge, effect: Effect): Violation | undefined {
  const since = judge.runningTimeBefore(effect.at, LONGEST_DELAY_MS);
  let nearest: { objection: Objection; rule?: Rule } = { objection: OBJECTIONS[0] };
  for (const rules of judge.versionsBetween(since, effect.at)) {
    for (const explanation of explanationsOf(judge, rules, effect, since)) {
      const objection = objectionTo(judge, explanation, effect);
      if (!objection) return undefined;
      if (OBJECTIONS.indexOf(objection) > OBJECTIONS.indexOf(nearest.objection))
        nearest = { objection, rule: explanation.rule };
    }
  }
  const rule = nearest.rule ? `, by ${describeRule(nearest.rule)}` : '';
  return violation(nearest.objection, effect.at, `it ${describeEffect(effect)}${rule}`);
}

function isProtected(judge: Judge, effect: Effect): boolean {
  if (!('process' in effect)) return false;
  const looks = [{ from: effect.at, to: effect.at }];
  return judge
    .versionsBetween(effect.at, effect.at)
    .every(
      (rules) =>
        !new RuleTruth(judge.run, rules, effect.host, 'process', looks).protection(String(effect.process.pid), 0)
          .canFail,
    );
}

/** Judges what was done to the hosts, and not what the monitor says that it did. */
export function checkRepairs(judge: Judge): Violation[] {
  const signalled = new Set<string>();
  return judge.run.hosts
    .flatMap(({ effects }) => effects)
    .flatMap((effect) => {
      if (effect.kind === 'start' && effect.copies > 1)
        return violation('a daemon has two copies', effect.at, `it ${describeEffect(effect)}, which is running`);
      if (isProtected(judge, effect))
        return violation('the process was protected', effect.at, `it ${describeEffect(effect)}`);
      // The KILL that follows a TERM is part of the same repair.
      const key = effect.kind === 'signal' ? `${effect.host} ${effect.process.pid}` : undefined;
      if (key && signalled.has(key)) return [];
      if (key) signalled.add(key);
      return isForSilence(judge, effect) ? [] : (whyUnjustified(judge, effect) ?? []);
    });
}
