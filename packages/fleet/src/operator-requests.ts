import { type Reset, resetsOf, type Silence, silenceInReceipt, silencesOn, stoppedRules } from '@sysranger/actions';
import { isRepair, needsFleet, type Program, type Rule, rulesById } from '@sysranger/grammar';
import {
  type Receipt,
  type ReleaseCommand,
  type ResetCommand,
  type RuleName,
  throttlesIn,
  type Verdict,
} from '@sysranger/protocol';
import type { Store } from '@sysranger/runtime';
import type { Ledger } from '@sysranger/state';

const FAR_FUTURE = Date.UTC(2200, 0);

/** The rules whose first repair only the fleet can decide on. An agent with older rules does not know that itself. */
export function rulesLeftToFleet(program: Program): Rule[] {
  return [...rulesById(program).values()].filter((rule) => {
    const first = rule.actions.findIndex(({ action }) => isRepair(action));
    return first >= 0 && needsFleet(program.settings, rule, first);
  });
}

/**
 * Tells an agent that its host snapshot has been through the whole pipeline, and what it must not do standalone: the
 * silences that cover its host, and the `withheld` rules. Those go as silences too, which every release obeys.
 */
export function receiptFor(
  { host, at, origin, facts }: Verdict,
  silences: ReadonlyMap<string, Silence>,
  now: number,
  withheld: (RuleName & Pick<Rule, 'id'>)[] = [],
): Receipt {
  const fromNow = new Map<string, Silence>();
  for (const [id, silence] of silencesOn(host, silences, now))
    fromNow.set(id, silenceInReceipt(silence, facts.options, now));
  for (const { id, ruleset, label, line } of withheld) {
    const rule = label ? `${ruleset}/${label}` : `${ruleset}:${line}`;
    fromNow.set(`rule ${id}`, { rule, ruleIds: [id], from: 0, until: FAR_FUTURE - now, reason: '', by: '' });
  }
  return { kind: 'receipt', host, mode: 'live', run: origin?.run, at, silences: fromNow };
}

/**
 * Agents cannot read the fleet's buckets. So at each host snapshot of a host that has a stopped rule or a throttle, the
 * notifier passes on the resets and releases that concern it. Sending one twice does no harm.
 */
export async function operatorRequestsFor(
  { host, facts }: Verdict,
  ledger: Ledger,
  rules: ReadonlyMap<string, Rule>,
  store: Store<Reset>,
): Promise<(ReleaseCommand | ResetCommand)[]> {
  const stopped = stoppedRules(ledger)
    .filter((stop) => stop.host === host)
    .flatMap((stop) => rules.get(stop.rule) ?? []);
  const throttles = throttlesIn(host, facts);
  if (stopped.length === 0 && throttles.length === 0) return [];

  const stored = await store.list();
  const requests: (ReleaseCommand | ResetCommand)[] = [];
  for (const { release } of stored.values()) {
    if (release?.host !== host) continue;
    const { user, since } = release;
    const isInForce = throttles.some((throttle) => throttle.user === user && Date.parse(throttle.since) === since);
    if (isInForce) requests.push({ kind: 'release', host, mode: 'live', user, since });
  }
  for (const rule of stopped) {
    const resets = resetsOf(rule, stored);
    if (resets.length > 0) requests.push({ kind: 'reset', host, mode: 'live', rule: rule.id, resets });
  }
  return requests;
}
