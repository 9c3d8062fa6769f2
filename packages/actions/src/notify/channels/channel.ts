import type { Route, Secret, Settings } from '@sysranger/grammar';
import type { Destination, OutgoingMessage } from '../notice.ts';

/** Any other error that a channel throws is taken as passing, and the message is tried again. */
export class DeliveryError extends Error {
  constructor(
    message: string,
    readonly permanent: boolean,
    /** The milliseconds that the server asked us to wait. */
    readonly retryAfter: number = 0,
  ) {
    super(message);
  }
}

export interface Delivery {
  message: OutgoingMessage;
  destination: Destination;
  /** The contact's route, for a webhook. */
  route: Route | undefined;
  settings: Settings;
  /** The notifier's own host. */
  host: string;
  /** Where the log file goes by default. */
  stateFolder: string;
  /** Fetches a secret. It is then struck from any error that this delivery ends in. */
  reveal(secret: Secret): Promise<string>;
}

/** Resolves once the other side has taken the message. It must have a deadline. */
export type Channel = (delivery: Delivery) => Promise<void>;
