import type { NoticeAction, Program } from '@sysranger/grammar';
import type { Destination } from '../notice.ts';
import type { ActionContext, Wording } from '../wording.ts';

/** One person, contact or log that a notice is for. */
export interface Recipient {
  /** Empty for a log. */
  name: string;
  destinations: Destination[];
  /** For a page: where to send what is not worth waking them for. */
  mailRoutes?: Destination[];
  /** The recipient wants a notice when the alert closes. */
  allClear?: boolean;
  /** Why the notice goes to the administrator instead of the intended recipient, or to nobody. */
  note?: string;
}

/** What one of the catalogue's notices says, and to whom. */
export interface NoticeKind<Kind extends NoticeAction['kind']> {
  recipients(action: Extract<NoticeAction, { kind: Kind }>, context: ActionContext, program: Program): Recipient[];
  /** The text that is sent when the rule names no `Message`. */
  standardText(context: ActionContext): Wording['text'];
  /** The history lists its recipients under `to`. */
  addressed: boolean;
}
