import type { JsMsg } from '@nats-io/jetstream';
import { plural } from '@sysranger/protocol';
import type { ReportTrouble } from '@sysranger/runtime';
import type { Subscription } from '../bus.ts';
import { follow, type Position, positionOf } from './follow.ts';
import { Link } from './link.ts';
import { STREAMS } from './streams.ts';

const MOST_IN_HAND = 64;

/** Where a reader of the reports keeps its place. */
export interface Bookmark {
  get(): Position | undefined;
  set(position: Position): void;
}

/** Begins each verdict, outcome and trouble in the stream's order. The bookmark passes one only when it is finished. */
export function readReports(
  link: Link,
  bookmark: Bookmark | undefined,
  reportTrouble: ReportTrouble,
  handle: (message: JsMsg) => Promise<void>,
): Subscription {
  const stopping = Link.signal();
  const inHand: Promise<void>[] = [];
  const onLoss = (count: number): void =>
    reportTrouble(
      'reports lost',
      `${plural(count, 'report')} passed the stream's retention before a notifier read them`,
    );

  const read = async (): Promise<void> => {
    const options = { stream: STREAMS.reports, after: bookmark?.get(), signal: stopping.signal, onLoss };
    for await (const message of follow(link, options)) {
      if (stopping.signal.aborted) break;
      const finished = Promise.all([inHand.at(-1), handle(message)]).then(() => bookmark?.set(positionOf(message)));
      finished.catch(() => stopping.abort());
      if (inHand.push(finished) > MOST_IN_HAND) await inHand.shift();
    }
    await inHand.at(-1);
  };
  // Only an interruption fails a message, and the bookmark then stays before it.
  const reading = read().catch(() => {});
  return {
    close() {
      stopping.abort();
      return reading;
    },
  };
}
