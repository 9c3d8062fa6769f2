import type { ConsumerInfo, JsMsg } from '@nats-io/jetstream';
import { PARTITIONS } from '@sysranger/protocol';
import { type Log, sleep, systemClock } from '@sysranger/runtime';
import type { Subscription } from '../bus.ts';
import { Interrupted } from './errors.ts';
import { Link, type Session } from './link.ts';
import { arrangeConsumers, CONSUMERS_WANTED, consumerName, SHARED_CONSUMER } from './partition-consumers.ts';
import { pull } from './pull.ts';

const PROGRESS_REPORT_MS = 2000;
/** Progress reports stop after this long, so that an evaluator that is stuck cannot hold a partition for ever. */
const LONGEST_WORK_MS = 60_000;
const RETRY_MS = 500;

/** How often a partition without a consumer of its own looks whether the account's limit has been raised. */
const RECHECK_MS = 30_000;

async function handleAndAck(message: JsMsg, handle: (message: JsMsg) => Promise<void>): Promise<void> {
  const until = systemClock.elapsed() + LONGEST_WORK_MS;
  const timer = setInterval(() => {
    try {
      if (systemClock.elapsed() < until) message.working();
    } catch {
      // The message's connection has closed, so the server will deliver it again.
    }
  }, PROGRESS_REPORT_MS);
  await handle(message).finally(() => clearInterval(timer));
  message.ack();
}

/** Takes observations from every partition, in competition with the other evaluators. */
export function consumePartitions(
  link: Link,
  log: Log | undefined,
  handle: (message: JsMsg) => Promise<void>,
): Subscription {
  const stopping = Link.signal();
  const { signal } = stopping;
  let arranging: Promise<Map<string, ConsumerInfo>> | undefined;
  let wasShared = false;

  async function consumerOf(session: Session, partition: number): Promise<ConsumerInfo | undefined> {
    arranging ??= arrangeConsumers(session).finally(() => (arranging = undefined));
    const consumers = await arranging;
    const shared = consumers.get(SHARED_CONSUMER);
    if (shared && !wasShared)
      log?.warn(
        `the account allows fewer than ${CONSUMERS_WANTED} consumers, so one serves all hosts. Every host is evaluated, but only one batch at a time`,
      );
    wasShared = shared !== undefined;
    return shared && partition === 0 ? shared : consumers.get(consumerName(partition));
  }

  async function consume(partition: number): Promise<void> {
    while (!signal.aborted) {
      try {
        const [session, consumer] = await link.persist(
          async (one) => [one, await consumerOf(one, partition)] as const,
          signal,
        );
        if (!consumer) await sleep(systemClock, RECHECK_MS, signal);
        while (consumer && !signal.aborted)
          for await (const message of pull(session, consumer, 1, signal)) await handleAndAck(message, handle);
      } catch (error) {
        if (error instanceof Interrupted) return;
        await sleep(systemClock, RETRY_MS, signal);
      }
    }
  }

  const loops = Array.from({ length: PARTITIONS }, (_, partition) => consume(partition));
  return {
    async close() {
      stopping.abort();
      await Promise.all(loops);
    },
  };
}
