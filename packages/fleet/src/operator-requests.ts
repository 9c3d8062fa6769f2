import { type Reset, resetsOf, stoppedRules } from '@sysranger/actions';
import type { Ledger } from '@sysranger/bus';
import type { Rule } from '@sysranger/grammar';
import { type Command, OPERATOR_REQUEST, throttlesIn, type Verdict } from '@sysranger/protocol';
import type { Store } from '@sysranger/runtime';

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
  const blank = { id: '', host, rule: '', lineage: '', place: OPERATOR_REQUEST, at: 0, instance: '', key: '' };
  const request = (fields: Partial<Command>): Command => ({
    ...blank,
    name: null,
    uid: null,
    mode: 'live',
    resets: [],
    ...fields,
  });
  const releases = [...resets.values()].flatMap(({ release }) => {
    const isInForce = throttles.some(
      ({ user, since }) => user === release?.user && Date.parse(since) === release.since,
    );
    return release?.host === host && isInForce ? request({ instance: release.user, at: release.since }) : [];
  });
  const ruleResets = stopped.map((rule) => request({ rule: rule.id, resets: resetsOf(rule, resets) }));
  return [...releases, ...ruleResets.filter((command) => command.resets.length > 0)];
}
