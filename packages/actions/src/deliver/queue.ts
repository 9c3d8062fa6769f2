import type { Destination, OutgoingMessage } from '../model/notice.ts';

// These are stored formats, so their keys cannot be renamed. Times are by the notifier's clock.

/** A message as it is stored. Its notices are rows of their own, so that adding one does not rewrite them all. */
export interface StoredMessage extends Omit<OutgoingMessage, 'notices'> {
  /** How many notices it gives in full. */
  kept: number;
  /** How many of those have been taken out again, because their alerts ended while it waited. */
  dropped?: number;
  /** How many of its notices are not all-clears. */
  news: number;
  dueAt: number;
}

/** All that waits for one destination. */
export interface DestinationQueue {
  destination: Destination;
  /** The open digest, which still takes more notices. */
  pile?: StoredMessage;
  /** For a service that tracks incidents: the all-clears that wait. They have a message of their own, which no limit holds. */
  clears?: StoredMessage;
  /** The messages that are closed, in the order in which they will be sent. */
  letters: StoredMessage[];
  /** When the most recent messages were sent. */
  sent: number[];
  /** For pages: how many counted against the rate limit at that time. The count falls at an even pace. */
  debt?: { messages: number; at: number };
  /** By rule: when its first page of the present window came. */
  paged?: Record<string, number>;
}
