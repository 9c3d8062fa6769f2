import { AckPolicy, type ConsumerInfo, JetStreamApiCodes, type JsMsg } from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';
import { PARTITIONS } from '@sysranger/protocol';
import { sleep, systemClock } from '@sysranger/runtime';
import type { Subscription } from '../bus.ts';
import { hasCode, Interrupted, Link, type Session } from './link.ts';
import { pull } from './pull.ts';
import { STREAMS } from './streams.ts';

/** The server gives a message to another evaluator if the one that has it reports no progress for this long. */
const ACK_WAIT_MS = 8000;
const PROGRESS_REPORT_MS = 2000;
/** Progress reports stop after this long, so that an evaluator that is stuck cannot hold a partition for ever. */
const LONGEST_WORK_MS = 60_000;
const RETRY_MS = 500;

function consumerOf({ manager }: Session, partition: number): Promise<ConsumerInfo> {
  const name = `partition-${partition}`;
  return manager.consumers.info(STREAMS.observations, name).catch((error) => {
    if (!hasCode(error, JetStreamApiCodes.ConsumerNotFound)) throw error;
    return manager.consumers.add(STREAMS.observations, {
      durable_name: name,
      filter_subject: `ranger.observations.${partition}.>`,
      ack_policy: AckPolicy.Explicit,
      ack_wait: nanos(ACK_WAIT_MS),
      // With one message in flight per partition, a host's snapshots stay in order, and the evaluators need no lease or
      // leader.
      max_ack_pending: 1,
    });
  });
}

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

async function consumePartition(
  link: Link,
  partition: number,
  handle: (message: JsMsg) => Promise<void>,
  signal: AbortSignal,
): Promise<void> {
  while (!signal.aborted) {
    try {
      const [session, consumer] = await link.persist(
        async (one) => [one, await consumerOf(one, partition)] as const,
        signal,
      );
      while (!signal.aborted)
        for await (const message of pull(session, consumer, 1, signal)) await handleAndAck(message, handle);
    } catch (error) {
      if (error instanceof Interrupted) return;
      await sleep(systemClock, RETRY_MS, signal);
    }
  }
}

/** Takes observations from every partition, in competition with the other evaluators. */
export function consumePartitions(link: Link, handle: (message: JsMsg) => Promise<void>): Subscription {
  const stopping = Link.signal();
  const loops = Array.from({ length: PARTITIONS }, (_, partition) =>
    consumePartition(link, partition, handle, stopping.signal),
  );
  return {
    async close() {
      stopping.abort();
      await Promise.all(loops);
    },
  };
}
