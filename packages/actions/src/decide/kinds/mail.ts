import { optionNameIn, optionOf, type Program, type Template, variablesOf } from '@sysranger/grammar';
import { printable, shorten } from '@sysranger/protocol';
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
  // An option's value counts as spelled out.
  const variable = variablesOf(template).find((one) => !optionNameIn(one));
  // `$user@example.org` is that user. An account's own name may contain "@" too.
  if (variable) return template.length === 1 ? name : name.replace(/@[^@]*$/, '');
  const isStaff =
    name.includes('@') ||
    name.toLowerCase() === 'admin' ||
    name === adminOf(program) ||
    program.contacts.has(name.toLowerCase());
  return isStaff ? undefined : name;
}

/** Why one of these options cannot fill in a recipient, if it cannot. */
function missingOption(options: string[], { heading: { host, facts } }: ActionContext): string | undefined {
  for (const option of options) {
    if (optionOf(facts, option)) continue;
    const why = facts.options
      ? `${printable(host)} gives it no value`
      : `the options of ${printable(host)} are unknown`;
    return `This was meant for the recipient that the option ${option} names, but ${why}.`;
  }
  return undefined;
}

/**
 * Where the rules have contacts for their teams, an option's plain name that is none of them is most likely misspelt,
 * and mail to a local account of that name would reach nobody.
 */
function isMisspeltContact(name: string, { contacts }: Program): boolean {
  const hasTeams = [...contacts.keys()].some((contact) => contact !== 'admin');
  return hasTeams && !name.includes('@') && !['admin', 'root'].includes(name.toLowerCase());
}

/** The name that a template gives. With a `problem`, the notice must go to the administrator instead. */
function resolveRecipient(
  template: Template,
  context: ActionContext,
  program: Program,
): { name: string; problem?: string } {
  const { name, fit } = fillRecipient(template, context);
  const meant = `This was meant for "${shorten(name, 80)}"`;
  const variables = variablesOf(template);
  const options = variables.flatMap((one) => (one in context.firing.values ? [] : (optionNameIn(one) ?? [])));
  const missing = missingOption(options, context);
  if (missing) return { name, problem: missing };
  if (options.length === 0 || options.length < variables.length)
    return { name, problem: fit ? undefined : `${meant}, which is not a usable recipient.` };
  if (program.contacts.has(name.toLowerCase()) || (fit && !isMisspeltContact(name, program))) return { name };
  const source = `the option ${options.join(' and ')} of ${printable(context.heading.host)}`;
  return { name, problem: `${meant}, from ${source}, but that is neither a contact nor a full mail address.` };
}

function recipients(
  { kind, to }: { kind: 'mail' | 'page'; to: Template[] },
  context: ActionContext,
  program: Program,
): Recipient[] {
  return to.map((template) => {
    const { name, problem } = resolveRecipient(template, context, program);
    const actual = problem ? adminOf(program) : name;
    return {
      name: actual,
      user: problem ? undefined : userOf(template, name, program),
      destinations: destinationsOf(actual, kind, program),
      mailRoutes: destinationsOf(actual, 'mail', program),
      allClear: wantsAllClear(actual, program),
      note: problem,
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
