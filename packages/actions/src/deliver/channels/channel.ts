import type { Route, Secret, Settings } from '@sysranger/grammar';
import type { Destination, Notice, OutgoingMessage } from '../../model/notice.ts';

/** A failure to deliver. Unless it is `permanent`, the message is tried again, as it is after any other error. */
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
  /** Fetches a secret. Its value is then redacted from any error that this delivery throws. */
  reveal(secret: Secret): Promise<string>;
}

/** One way to deliver messages, with all that the stages of a notice need to know about it. */
export interface Channel {
  /** The channel reaches people, so digests and the rate limit apply. */
  rateLimited: boolean;
  /** Messages do not wait for `groupwait`. Notices that come at the same moment still make one message. */
  immediate?: boolean;
  /** How many notices one message gives in full. The rest are only counted. It is large where each must be resolved. */
  maxNotices: number;
  /** Its notices keep the parts of the standard report, to make HTML from. */
  showsHtml?: boolean;
  /** The service keeps an incident open until it is told of the end, so it always gets all-clears. */
  tracksAlerts?: boolean;
  /** For such a service: the incident that a message opens for one of its notices. */
  incidentOf?(message: OutgoingMessage, notice: Notice, destination: Destination): string;
  /** For such a service, if it forgets: the open alerts are sent to it again this often. */
  resendMs?: number;
  /** A refusal is normal here, as when a user is logged out. It is not reported to the administrator as a trouble. */
  refusalIsNormal?: boolean;
  /** How the history and `status` name a destination. The default is "contact (channel)". */
  describe?(destination: Destination): string;
  /**
   * Resolves once the other side has taken the message. It must have a deadline.
   * With `by host`, the notifier hands the message to the watched host over the bus instead.
   */
  send: ((delivery: Delivery) => Promise<void>) | 'by host';
}
