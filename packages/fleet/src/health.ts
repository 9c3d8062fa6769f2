import { explainBusError, isForbidden, isUnanswered, type Link, lastWriter, pack } from '@sysranger/bus/nats';
import { BUCKETS } from '@sysranger/protocol';
import { sleep, systemClock } from '@sysranger/runtime';

/** The active notifier writes every 2 seconds. */
const NOTIFIER_SILENT_MS = 15_000;
const SECOND_LOOK_MS = 3000;
/** Enough to outlast the election of a stream's leader. */
const TRIES = 3;

/** Writes an empty batch, as a rehearsal of this host or else as a tick, and says why the bus refused it. */
export async function whyUnwritable(
  link: Link,
  host: string,
): Promise<{ text: string; isForbidden: boolean; isUnanswered: boolean } | undefined> {
  const origin = {
    sender: host ? 'agent' : 'notifier',
    mode: 'replay',
    run: 'probe',
    seq: 1,
    rules: '',
    tick: host ? null : 0,
  } as const;
  const heading = { host, collector: 'probe', at: Date.now(), every: null, facts: {} };
  const { subject, bytes } = pack('observations', { ...heading, origin, first: 0, last: BUCKETS - 1, buckets: [] });
  for (let tries = 1; ; tries++) {
    try {
      await link.attempt(({ jetstream, names }) => jetstream.publish(names.subject(subject), bytes));
      return undefined;
    } catch (error) {
      if (tries === TRIES || isForbidden(error))
        return {
          text: `the bus takes no snapshots: ${explainBusError(error)}`,
          isForbidden: isForbidden(error),
          isUnanswered: isUnanswered(error),
        };
      await sleep(systemClock, 1000);
    }
  }
}

async function notifierProblem(link: Link): Promise<string | undefined> {
  const writer = await lastWriter(link);
  if (!writer) return undefined;
  if (Date.now() - writer.at > NOTIFIER_SILENT_MS) {
    // It may be our clock that is wrong.
    await sleep(systemClock, SECOND_LOOK_MS);
    if ((await lastWriter(link))?.at === writer.at)
      return `the notifier on ${writer.host} has stopped writing: it has died, or the bus refuses its writes`;
  }
  return writer.problem && `the notifier on ${writer.host} says that ${writer.problem}`;
}

/** Why the fleet does not work, for `doctor` and `fleet status`. Credentials that may only read skip the test write. */
export async function fleetProblems(link: Link): Promise<string[]> {
  const [refusal, notifier] = await Promise.all([whyUnwritable(link, ''), notifierProblem(link)]);
  return [refusal?.isForbidden ? undefined : refusal?.text, notifier].filter((text) => text !== undefined);
}
