import { type Reset, resetsOf, type Silence, silencesOn, stoppedRules } from '@sysranger/actions';
import type { Rule } from '@sysranger/grammar';
import { addressTo, type Command, OPERATOR_REQUEST, RECEIPT, throttlesIn, type Verdict } from '@sysranger/protocol';
import type { Store } from '@sysranger/runtime';
import type { Ledger } from '@sysranger/state';

/** A command that names no action. */
function message(host: string, place: number, fields: Partial<Command>): Command {
  const blank = { id: '', rule: '', lineage: '', at: 0, instance: '', key: '', name: null, uid: null };
  return { ...blank, host, place, mode: 'live', resets: [], ...fields };
}

/** Tells an agent that its heartbeat has been through the whole pipeline, and which silences cover its host. */
export function receiptFor(
  { host, at, origin }: Verdict,
  silences: ReadonlyMap<string, Silence>,
  now: number,
): Command {
  // The times are given as the milliseconds that are left, since the host's clock may differ from ours.
  const held = silencesOn(host, silences, now).map(([id, one]) => [id, { ...one, from: 0, until: one.until - now }]);
  return message(host, RECEIPT, { id: addressTo('', origin?.run), at, key: JSON.stringify(held) });
}

/**
 * Agents cannot read the fleet's buckets. So at each heartbeat of a host that has a stopped rule or a throttle, the
 * notifier passes on the resets and releases that concern it. Sending one twice does no harm.
 */
export async function operatorRequestsFor(
  { host, facts }: Verdict,
  ledger: Ledger,
  rules: ReadonlyMap<string, Rule>,
  store: Store<Reset>,
): Promise<Command[]> {
  const stopped = stoppedRules(ledger).flatMap((stop) => (stop.host === host && rules.get(stop.rule)) || []);
  const throttles = throttlesIn(host, facts);
  if (stopped.length + throttles.length === 0) return [];
  const resets = await store.list();
  const request = (fields: Partial<Command>): Command => message(host, OPERATOR_REQUEST, fields);
  const releases = [...resets.values()].flatMap(({ release }) => {
    const isInForce = throttles.some(
      ({ user, since }) => user === release?.user && Date.parse(since) === release.since,
    );
    return release?.host === host && isInForce ? request({ instance: release.user, at: release.since }) : [];
  });
  const ruleResets = stopped.map((rule) => request({ rule: rule.id, resets: resetsOf(rule, resets) }));
  return [...releases, ...ruleResets.filter((command) => command.resets.length > 0)];
}
