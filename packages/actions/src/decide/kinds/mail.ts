import type { Program, Template } from '@sysranger/grammar';
import { shorten } from '@sysranger/protocol';
import { adminOf, destinationsOf, wantsAllClear } from '../../model/routes.ts';
import type { ActionContext } from '../../report/action-context.ts';
import { fullReport, reportOf } from '../../report/report.ts';
import { fillRecipient } from '../../report/wording.ts';
import type { NoticeKind, Recipient } from './kind.ts';

/** A page is read on a phone, so its standard text is kept short. */
const MAX_PAGE_LENGTH = 480;

/**
 * The account that a recipient stands for, if it is an ordinary user's. Those who look after the host are `root`,
 * `admin`, the contacts, and the addresses that the rule spells out.
 */
function userOf(template: Template, name: string, program: Program): string | undefined {
  if (name === 'root') return undefined;
  const [variable] = template.filter((part) => typeof part !== 'string');
  // `$user@example.org` is that user. An account's own name may contain "@" too.
  if (variable) return template.length === 1 ? name : name.replace(/@[^@]*$/, '');
  const isStaff =
    name.includes('@') ||
    name.toLowerCase() === 'admin' ||
    name === adminOf(program) ||
    program.contacts.has(name.toLowerCase());
  return isStaff ? undefined : name;
}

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
      user: fit ? userOf(template, name, program) : undefined,
      destinations: destinationsOf(actual, kind, program),
      mailRoutes: destinationsOf(actual, 'mail', program),
      allClear: wantsAllClear(actual, program),
      note: fit ? undefined : `This was meant for "${shorten(name, 80)}", which is not a usable recipient.`,
    };
  });
}

export const mail: NoticeKind<'mail'> = {
  addressed: true,
  severity: 'mail',
  recipients,
  standardWording: fullReport,
};

export const page: NoticeKind<'page'> = {
  addressed: true,
  severity: 'page',
  recipients,
  standardWording(context, reader) {
    const { subject, paragraphs, lines } = reportOf(context, reader);
    // The lines of a log are never cut, since they are told only once.
    return { subject, text: [shorten(paragraphs.join(' '), MAX_PAGE_LENGTH), lines ?? []].flat().join('\n') };
  },
};
