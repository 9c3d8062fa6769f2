import { type Destination, destinationKey, type Notice } from '../model/notice.ts';
import type { Enqueued } from '../model/notice-sink.ts';
import { channelOf } from './channels/index.ts';
import type { DeliveryContext } from './context.ts';
import { DestinationQueues } from './destination-queues.ts';

/** Only a channel that shows HTML needs the parts of the standard report, so no other stores them. */
function fitToChannel(notice: Notice, destination: Destination): Notice {
  const { report, ...plain } = notice;
  return report && channelOf(destination).showsHtml ? notice : plain;
}

/** Takes in notices, and holds them until the `Dispatcher` has delivered them. */
export class Outbox {
  readonly queues: DestinationQueues;
  /** The keys of the queues that the dispatcher has yet to look at. */
  private readonly changed: Set<string>;

  constructor(private readonly context: DeliveryContext) {
    this.queues = new DestinationQueues(context.committer.ledger);
    this.changed = new Set(this.queues.keys());
  }

  /** Adds the notice to the destination's open digest, and applies the rate limit to that. */
  enqueue(destination: Destination, notice: Notice): Enqueued {
    const { clock, program } = this.context;
    const fitted = fitToChannel(notice, destination);
    const { id, isExempt } = this.queues.addToDigest(destination, fitted, clock.now(), program.settings);
    const isLimited = !isExempt && this.queues.applyRateLimit(destination, clock.now(), program.settings);
    this.changed.add(destinationKey(destination));
    return { messageId: id, isLimited };
  }

  /** The keys of the queues that have had a notice since the last call. The first call returns every key. */
  takeChanged(): string[] {
    const keys = [...this.changed];
    this.changed.clear();
    return keys;
  }
}
