import { Notifier } from '@sysranger/actions';
import { Ledger, LocalBus } from '@sysranger/bus';
import { formatDuration, type Program } from '@sysranger/grammar';
import { type Clock, MemoryStore, sleep } from '@sysranger/runtime';
import type { SessionOptions } from './leader-session.ts';

const CHECK_MS = 5000;
const OUTAGE_MS = 2 * 60_000;

export interface WatchdogOptions extends Pick<SessionOptions, 'host' | 'log' | 'send'> {
  link: { workedAt: number };
  clock: Clock;
  signal: AbortSignal;
}

/**
 * Tells the administrator when the bus has been unusable for `OUTAGE_MS`. The fleet's notifier cannot send anything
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
  for (let rules = program(); !signal.aborted; await sleep(clock, CHECK_MS, signal)) {
    if (rules !== program()) await notifier.reload(program());
    rules = program();
    const away = clock.elapsed() - link.workedAt;
    if (away < OUTAGE_MS) continue;
    const text = `the notifier has not been able to use the bus for ${formatDuration(away / 1000)}. Until it can, it sends no notices and asks for no repairs.`;
    await notifier.onTrouble({ host, topic: 'bus is away', text });
  }
  await notifier.stop();
}
