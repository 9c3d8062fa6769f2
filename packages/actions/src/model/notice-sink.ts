import type { Trouble } from '@sysranger/protocol';
import type { Destination, Notice } from './notice.ts';

export interface Enqueued {
  /** The message that the notice will be in. */
  messageId: string;
  /** The rate limit holds that message up. The notice is not lost, but goes when the limit allows. */
  isLimited: boolean;
}

/**
 * All that the deciding part of the notifier asks of the delivering part. No method waits, so an alert and its notices
 * are stored in the same commit of the ledger.
 */
export interface NoticeSink {
  enqueue(destination: Destination, notice: Notice): Enqueued;
  /** Whether the destination keeps an incident open until it gets an all-clear. */
  tracksAlerts(destination: Destination): boolean;
  /** Tells the administrator of one of the monitor's own troubles. An empty text ends it. */
  reportTrouble(trouble: Trouble): void;
  /** Sends the all-clears of the troubles that are over. */
  closeEndedTroubles(): void;
  /** Starts to send what has been enqueued. Call it after each commit. */
  dispatch(): void;
}

/** For a `Decider` that is run only for its repairs. */
export const discardNotices: NoticeSink = {
  enqueue: () => ({ messageId: '', isLimited: false }),
  tracksAlerts: () => false,
  reportTrouble() {},
  closeEndedTroubles() {},
  dispatch() {},
};
