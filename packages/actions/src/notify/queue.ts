import type { Destination, OutgoingMessage } from './notice.ts';

// These are stored formats, so their keys cannot be renamed. Times are by the notifier's clock.

/** A message as it is stored. Its notices are rows of their own, so that adding one does not rewrite them all. */
export interface StoredMessage extends Omit<OutgoingMessage, 'notices'> {
  /** How many notices it gives in full. */
  kept: number;
  /** How many of its notices are not all-clears. */
  news: number;
  dueAt: number;
}

/** All that waits for one destination. */
export interface DestinationQueue {
  destination: Destination;
  /** The open digest, which still takes more notices. */
  pile?: StoredMessage;
  /** The messages that are closed, in the order in which they will be sent. */
  letters: StoredMessage[];
  /** When the most recent messages were sent. */
  sent: number[];
}
