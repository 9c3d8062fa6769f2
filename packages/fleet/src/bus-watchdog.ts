import { Notifier } from '@sysranger/actions';
import { Ledger, LocalBus } from '@sysranger/bus';
import type { Link } from '@sysranger/bus/nats';
import { formatDuration, type Program } from '@sysranger/grammar';
import { type Clock, MemoryStore, sleep } from '@sysranger/runtime';
import type { SessionOptions } from './leader-session.ts';

const CHECK_MS = 5000;
const OUTAGE_MS = 2 * 60_000;
/** A bus that is connected and refuses requests rarely mends itself, so that is told sooner. */
const REFUSING_MS = 15_000;
const EFFECT = 'Until that is mended, notices and repairs are held up.';

export interface WatchdogOptions extends Pick<SessionOptions, 'host' | 'log' | 'send'> {
  link: Pick<Link, 'workedAt' | 'up' | 'problem'>;
  clock: Clock;
  signal: AbortSignal;
}

/**
 * Tells the administrator when the bus has been away or has refused requests for some time. The fleet's notifier cannot send anything
 * without the bus, so this runs a separate one that keeps all its state in memory.
 */
export async function watchBus(
  program: () => Program,
  { host, link, log, send, clock, signal }: WatchdogOptions,
): Promise<void> {
  const notifier = new Notifier(program(), {
    host,
    log,
    send,
    clock,
    bus: new LocalBus(),
    ledger: new Ledger(),
    silences: new MemoryStore(),
    rehearsal: false,
    onRecords() {},
  });
  let rules = program();
  for (await sleep(clock, CHECK_MS, signal); !signal.aborted; await sleep(clock, CHECK_MS, signal)) {
    if (rules !== program()) await notifier.reload(program());
    rules = program();
    const away = clock.elapsed() - link.workedAt;
    const refusal = link.up ? link.problem(REFUSING_MS) : undefined;
    const absence = `the notifier has not been able to use the bus for ${formatDuration(away / 1000)}. Until it can, it sends no notices and asks for no repairs.`;
    // An empty text ends the trouble.
    await notifier.onTrouble({ host, topic: 'bus refuses', text: refusal ? `${refusal}. ${EFFECT}` : '' });
    await notifier.onTrouble({ host, topic: 'bus is away', text: away >= OUTAGE_MS && !refusal ? absence : '' });
  }
  await notifier.stop();
}
