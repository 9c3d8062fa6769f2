import { type Reset, resetsOf, type Silence, silenceInReceipt, silencesOn, stoppedRules } from '@sysranger/actions';
import type { Rule } from '@sysranger/grammar';
import { type Receipt, type ReleaseCommand, type ResetCommand, throttlesIn, type Verdict } from '@sysranger/protocol';
import type { Store } from '@sysranger/runtime';
import type { Ledger } from '@sysranger/state';

/** Tells an agent that its host snapshot has been through the whole pipeline, and which silences cover its host. */
export function receiptFor(
  { host, at, origin, facts }: Verdict,
  silences: ReadonlyMap<string, Silence>,
  now: number,
): Receipt {
  const fromNow = new Map<string, Silence>();
  for (const [id, silence] of silencesOn(host, silences, now))
    fromNow.set(id, silenceInReceipt(silence, facts.options, now));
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
