import type { Atmost, FleetLimit, HostCount, Rule } from '@sysranger/grammar';
import type { Effect, SimulatedHost } from '../world/host.ts';
import { describeRule, type Judge, type Violation, violation } from './judge.ts';
import { steadyLooks } from './notices.ts';
import { hostRepaired } from './repairs.ts';
import { RuleTruth } from './rule-truth.ts';
import { covers } from './test-truth.ts';

/** A time for which one host was under repair. */
interface Spell {
  host: SimulatedHost;
  from: number;
  to: number;
}

const programOf = (effect: Effect): string => (effect.kind === 'run' ? (effect.program.split('/').pop() ?? '') : '');

/** The effects of a rule on one host, those after `recovered` too. No two rules of these stories have the same kind. */
function effectsOf({ run }: Judge, rule: Rule, host: SimulatedHost): Effect[] {
  const causes = (effect: Effect): boolean =>
    rule.actions.some(({ action }) => {
      if (effect.kind === 'run') return action.kind === 'run' && action.program === effect.program;
      const isOfDaemon = effect.kind === 'start' || effect.process.daemon !== undefined;
      return action.kind === (isOfDaemon ? 'restart' : 'kill');
    });
  const all = run.hosts.flatMap(({ effects }) => effects);
  return all.filter((effect) => causes(effect) && hostRepaired(rule, effect) === host.name);
}

/** From a repair until the host has been looked at and may have been well, or until it has been resumed. */
function spellsOf(judge: Judge, rule: Rule, host: SimulatedHost): Spell[] {
  const effects = effectsOf(judge, rule, host);
  const truth = judge.truthOf(judge.run.rules, host.name, rule.collector);
  const mayBeWell = (look: number): boolean =>
    truth.namesAt(look).every((name) => truth.paths(rule, name, look, 'still holds').canFail);
  return effects.flatMap((effect) => {
    if (programOf(effect) === 'resume') return [];
    const ended = effect.kind === 'run' ? effect.endsAt : effect.at;
    const resumed = effects.find((later) => later.at >= effect.at && programOf(later) === 'resume');
    const wellAt = truth.looks.find(({ to }, look) => to >= effect.at && mayBeWell(look))?.to;
    const to = rule.recovery ? resumed?.at : wellAt;
    return { host, from: effect.at, to: Math.max(ended, to ?? Infinity) };
  });
}

function allowedBy(count: HostCount, hosts: number): number {
  return 'hosts' in count ? count.hosts : Math.ceil((count.percent * hosts) / 100);
}

function checkAtmost(judge: Judge, rule: Rule, atmost: Atmost, group: SimulatedHost[]): Violation[] {
  const { story, silences } = judge.run;
  const allowed = allowedBy(atmost, group.length);
  const spells = group.flatMap((host) => spellsOf(judge, rule, host));
  const namesBetween = (from: number, to: number): string[] => [
    ...new Set(spells.filter((one) => one.from <= to && from < one.to).map(({ host }) => host.name)),
  ];
  const exceeded = spells.flatMap(({ from }) => {
    const names = namesBetween(from, from);
    return names.length > allowed
      ? violation('atmost is exceeded', from, `${names} are under repair by ${describeRule(rule)}`)
      : [];
  });
  // A host whose repair was cut short, or given up, keeps its turn although nothing was done to it.
  const isCutShort = judge.run.transcript.records.some(
    ({ record }) =>
      record.ruleset === rule.ruleset && /expired|limit|failed|interrupted/.test(record.held ?? record.outcome ?? ''),
  );
  if (isCutShort || silences.length > 0 || namesBetween(story.calmAt * 1000, Infinity).length > 0) return exceeded;
  const starved = group.filter((host) => {
    const truth = new RuleTruth(
      judge.run,
      judge.run.rules,
      host.name,
      rule.collector,
      steadyLooks(judge, story.calmAt),
    );
    const isDue = (name: string): boolean =>
      truth.looks.every((_, look) => !truth.paths(rule, name, look, 'still holds').canFail);
    return truth.namesAt(0).some(isDue);
  });
  const text = (name: string): string => `${name} is not repaired by ${describeRule(rule)}, although no other host is`;
  return [
    ...exceeded,
    ...starved.map(({ name }) => violation('a free turn is not used', story.endsAt * 1000, text(name))),
  ];
}

function checkFleetLimit(judge: Judge, rule: Rule, limit: FleetLimit, hosts: SimulatedHost[]): Violation[] {
  // An edit makes another rule, with a count of its own.
  if (judge.has('edit')) return [];
  const repairs = hosts.flatMap((host) => {
    const effects = effectsOf(judge, rule, host);
    // The KILL that follows a TERM is part of the same repair.
    const isFirst = (effect: Effect): boolean =>
      !('process' in effect) ||
      effects.find((one) => 'process' in one && one.process.pid === effect.process.pid) === effect;
    return effects.filter(isFirst).map(({ at }) => ({ at, name: host.name }));
  });
  return repairs.flatMap(({ at }) => {
    const names = new Set(
      repairs.filter((one) => one.at <= at && at - one.at < limit.seconds * 1000).map(({ name }) => name),
    );
    if (names.size <= allowedBy(limit, hosts.length)) return [];
    return violation('fleetlimit is exceeded', at, `${[...names]} have been repaired by ${describeRule(rule)}`);
  });
}

/** Counts what was done to the hosts, and not what the monitor says that it did. */
export function checkBudgets(judge: Judge): Violation[] {
  const { rules, hosts, story, transcript } = judge.run;
  if (!story.isShared) return [];
  return rules.rulesets
    .flatMap(({ rules: own }) => own)
    .flatMap((rule) => {
      const covered = hosts.filter((host) => covers(rule, rules, host));
      const collecting = hosts.filter(
        (host) => !covered.includes(host) && transcript.looksOf(host.name, rule.collector).length > 0,
      );
      if (collecting[0])
        return violation(
          'a host collects for a ruleset that does not cover it',
          0,
          `${collecting[0].name} collects ${rule.collector}`,
        );
      const { atmost } = rule;
      const { fleetlimit } = rules.settings;
      if (!atmost) return fleetlimit ? checkFleetLimit(judge, rule, fleetlimit, covered) : [];
      const groups = atmost.per ? ['a', 'b'].map((name) => covered.filter(({ rack }) => rack === name)) : [covered];
      return groups.flatMap((group) => checkAtmost(judge, rule, atmost, group));
    });
}
