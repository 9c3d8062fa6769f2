import type { NoticeAction, Program } from '@sysranger/grammar';
import type { Severity } from '@sysranger/protocol';
import type { Destination } from '../../model/notice.ts';
import type { ActionContext } from '../../report/action-context.ts';
import type { Reader } from '../../report/reader.ts';
import type { Wording } from '../../report/wording.ts';

/** One person, contact or log that a notice is for. */
export interface Recipient extends Reader {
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
  /** What is sent when the rule names no `Message`. */
  standardWording(context: ActionContext, reader: Reader): Wording;
  /** The history lists its recipients under `to`. */
  addressed: boolean;
  /** What `status` and the console show for an alert whose rule has reached it. */
  severity: Severity;
}
