import { countWaiting, type Link, NatsBus } from '@sysranger/bus/nats';
import { Publisher } from '@sysranger/fleet';
import { plural, type Recorded, replayTimeOf } from '@sysranger/protocol';
import { sleep, systemClock } from '@sysranger/runtime';
import { openLink } from '@sysranger/services/connect';
import type { CommonOptions } from '../options.ts';
import { terminal } from '../terminal.ts';

/** Running further ahead of the evaluators could push unread snapshots out of the stream. */
const MAX_WAITING_BATCHES = 200;
const SNAPSHOTS_PER_CHECK = 100;

async function waitForEvaluators(link: Link): Promise<void> {
  for (let polls = 0; ((await countWaiting(link)) ?? Infinity) > MAX_WAITING_BATCHES; polls++) {
    if (polls === 50) terminal.info('waiting for the evaluators to catch up');
    await sleep(systemClock, 100);
  }
}

export async function feedFleet(
  records: AsyncIterable<Recorded>,
  options: CommonOptions & { rules?: string; speed?: number },
): Promise<number> {
  const { speed = Infinity, rules } = options;
  if (rules) terminal.warn(`the fleet applies its own rules, and not ${rules}`);
  const { link } = await openLink(options, 'write', terminal);
  const publisher = new Publisher(new NatsBus(link, { host: '', reportTrouble: (_, text) => terminal.warn(text) }), {
    sender: 'agent',
    mode: 'replay',
  });
  let origin: { time: number; elapsed: number } | undefined;
  let count = 0;
  for await (const recorded of records) {
    if (recorded.context) continue;
    origin ??= { time: replayTimeOf(recorded), elapsed: systemClock.elapsed() };
    const wait = origin.elapsed + (replayTimeOf(recorded) - origin.time) / speed - systemClock.elapsed();
    if (wait > 0) await sleep(systemClock, wait);
    await publisher.publish(recorded.snapshot, '');
    count++;
    if (count % SNAPSHOTS_PER_CHECK === 0) await waitForEvaluators(link);
  }
  await link.close();
  terminal.info(`fed ${plural(count, 'snapshot')} to the fleet as a rehearsal; its notifier prints what they lead to`);
  return 0;
}
