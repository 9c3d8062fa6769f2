import { Committer, Deliverer } from '@sysranger/actions';
import type { Link } from '@sysranger/bus/nats';
import { formatDuration, type Program } from '@sysranger/grammar';
import { type Clock, sleep } from '@sysranger/runtime';
import { Ledger } from '@sysranger/state';
import type { SessionOptions } from './leader-session.ts';

const CHECK_MS = 5000;
const OUTAGE_MS = 2 * 60_000;
/** A bus that is connected and fails requests rarely mends itself, so that is told sooner. */
const REFUSING_MS = 15_000;
/** A server with a full disk stops answering on the connections that write, even to pings. */
const CAUSES = 'Either its own link is cut, or the bus refuses requests, as a server does when its disk is full.';
const OF_FLEET = 'Until that is mended, notices and repairs are held up.';
const OF_ACTIVE =
  'Meanwhile this notifier sends no notices and asks for no repairs. A standby notifier that can reach the bus takes over.';
const OF_STANDBY =
  'It is not the active notifier, and cannot take over meanwhile. The rest of the fleet may still be working.';

export interface WatchdogOptions extends Pick<SessionOptions, 'host' | 'log' | 'send'> {
  link: Pick<Link, 'workedAt' | 'up' | 'problem' | 'refusal'>;
  isActive(): boolean;
  clock: Clock;
  signal: AbortSignal;
}

/** Only a refusal of the active notifier is known to hold up the fleet. Silence may be this notifier's own link. */
function describeFailure({ link, isActive }: WatchdogOptions): string {
  const problem = link.up ? link.problem(REFUSING_MS) : undefined;
  if (!problem) return '';
  const refusal = link.refusal(REFUSING_MS);
  if (isActive())
    return refusal ? `${refusal}. ${OF_FLEET}` : `this notifier cannot reach the bus. ${CAUSES} ${OF_ACTIVE}`;
  const failure = refusal ? `cannot use the bus, because ${refusal}` : 'cannot reach the bus';
  return `this notifier ${failure}. ${OF_STANDBY}`;
}

/**
 * Tells the administrator when the bus has been away or has refused requests for some time. The fleet's notifier cannot
 * send anything without the bus, so this runs a `Deliverer` of its own, which keeps all its state in memory.
 */
export async function watchBus(program: () => Program, options: WatchdogOptions): Promise<void> {
  const { host, link, log, send, clock, signal, isActive } = options;
  let rules = program();
  const deliverer = new Deliverer(rules, { host, log, send, clock, committer: new Committer(new Ledger()) });
  // An empty text ends the trouble.
  const report = (topic: string, text: string): Promise<void> => {
    deliverer.reportTrouble({ host, topic, text });
    return deliverer.commit();
  };
  for (await sleep(clock, CHECK_MS, signal); !signal.aborted; await sleep(clock, CHECK_MS, signal)) {
    if (rules !== program()) {
      rules = program();
      deliverer.setProgram(rules);
      deliverer.wake();
    }
    const away = clock.elapsed() - link.workedAt;
    const failure = describeFailure(options);
    const absence = `this notifier has not been able to use the bus for ${formatDuration(away / 1000)}. ${isActive() ? OF_ACTIVE : OF_STANDBY}`;
    await report('bus refuses', failure);
    await report('bus is away', away >= OUTAGE_MS && !failure ? absence : '');
  }
  deliverer.stop();
}
