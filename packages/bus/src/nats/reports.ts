import type { JsMsg } from '@nats-io/jetstream';
import { plural } from '@sysranger/protocol';
import type { ReportTrouble } from '@sysranger/runtime';
import { Tasks } from '@sysranger/runtime';
import type { Subscription } from '../bus.ts';
import { follow, type Position, positionOf } from './follow.ts';
import { Link } from './link.ts';
import { STREAMS } from './streams.ts';

const MAX_IN_FLIGHT = 64;

/** Stores the position of a reader in the stream of reports (verdicts, outcomes and troubles). */
export interface Bookmark {
  get(): Position | undefined;
  set(position: Position): void;
}

/**
 * Starts handling each report in the stream's order, several at a time. The bookmark moves past a report only when it
 * and all before it have been handled.
 */
export function readReports(
  link: Link,
  bookmark: Bookmark | undefined,
  reportTrouble: ReportTrouble,
  handle: (message: JsMsg) => Promise<void>,
): Subscription {
  const stopping = Link.signal();
  const inFlight: Promise<void>[] = [];
  const handling = new Tasks(() => {});
  const onLoss = (count: number): void =>
    reportTrouble(
      'reports lost',
      `${plural(count, 'report')} passed the stream's retention before a notifier read them`,
    );

  const read = async (): Promise<void> => {
    const options = { stream: STREAMS.reports, after: bookmark?.get(), signal: stopping.signal, onLoss };
    for await (const message of follow(link, options)) {
      if (stopping.signal.aborted) break;
      const handled = handle(message);
      handling.start(handled);
      const finished = Promise.all([inFlight.at(-1), handled]).then(() => bookmark?.set(positionOf(message)));
      finished.catch(() => stopping.abort());
      inFlight.push(finished);
      if (inFlight.length > MAX_IN_FLIGHT) await inFlight.shift();
    }
    await inFlight.at(-1);
  };
  // A handler rejects only with `Interrupted`. The bookmark then stays before that message, so it is read again.
  const reading = read().catch(() => {});
  return {
    close() {
      stopping.abort();
      return reading.then(() => handling.idle());
    },
  };
}
