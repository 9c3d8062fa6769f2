import type { NoticeAction } from '@sysranger/grammar';
import type { NoticeKind } from './kind.ts';
import { log } from './log.ts';
import { mail, page } from './mail.ts';
import { mcons } from './mcons.ts';
import { tell } from './tell.ts';

/** The type requires an entry here for each notice in the catalogue. */
const kinds: { [Kind in NoticeAction['kind']]: NoticeKind<Kind> } = { log, mail, page, tell, mcons };

export function noticeKindOf({ kind }: NoticeAction): NoticeKind<NoticeAction['kind']> {
  return kinds[kind] as NoticeKind<NoticeAction['kind']>;
}
