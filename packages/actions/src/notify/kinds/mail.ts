import type { Program, Template } from '@sysranger/grammar';
import { shorten } from '@sysranger/protocol';
import { adminOf, destinationsOf, wantsAllClear } from '../routes.ts';
import { type ActionContext, fillRecipient, oneLineReport, standardReport } from '../wording.ts';
import type { NoticeKind, Recipient } from './kind.ts';

/** A page is read on a phone, so its standard text is kept short. */
const MAX_PAGE_LENGTH = 480;

function recipients(
  { kind, to }: { kind: 'mail' | 'page'; to: Template[] },
  context: ActionContext,
  program: Program,
): Recipient[] {
  return to.map((template) => {
    const { name, fit } = fillRecipient(template, context);
    const actual = fit ? name : adminOf(program);
    return {
      name: actual,
      destinations: destinationsOf(actual, kind, program),
      mailRoutes: destinationsOf(actual, 'mail', program),
      allClear: wantsAllClear(actual, program),
      note: fit ? undefined : `This was meant for "${shorten(name, 80)}", which is not a usable recipient.`,
    };
  });
}

export const mail: NoticeKind<'mail'> = { addressed: true, recipients, standardText: standardReport };

export const page: NoticeKind<'page'> = {
  addressed: true,
  recipients,
  standardText: (context) => shorten(oneLineReport(context), MAX_PAGE_LENGTH),
};
