import { collectorKinds } from '@sysranger/protocol';
import { Mistake, nearest, suggest } from '../parse/diagnostics.ts';
import type { Argument, Call } from '../parse/syntax.ts';
import type { Template } from '../program/template.ts';
import { checkVariables, fillTemplate, parseTemplate } from '../program/template.ts';
import { argument, isAddress, readDuration } from './arguments.ts';
import type { Scope } from './entry.ts';
import { type ActionOf, actionEntry } from './entry.ts';
import { OWNED_COLLECTORS } from './selections.ts';

const LEVELS = ['info', 'warn', 'alert'] as const;

function readMessage(given: Argument, scope: Scope, orElse: string = ''): string {
  const name = given.text.toLowerCase();
  const message = scope.messages.get(name);
  if (message) checkVariables(message.body, [scope], scope.report);
  else {
    const meant = nearest(
      name,
      Array.from(scope.messages.values(), (known) => known.name.text),
    );
    const hint = meant ? `Did you mean ${meant}?` : `Define it with: Message ${given.text} <<EOF … EOF${orElse}`;
    scope.report.warn(given, `there is no message ${given.text}, so the standard report will go out`, hint);
  }
  return name;
}

function readRecipient(given: Argument, scope: Scope): Template {
  const template = parseTemplate(given.text);
  checkVariables({ ...given, start: given.start + Number(given.quoted) }, [scope], scope.report);
  if (scope.contacts.has(given.text.toLowerCase()) || isAddress(fillTemplate(template, () => 'x'))) return template;
  const hint =
    'Write an address, a local name, $user or a contact, with commas between several. A URL belongs in a Contact.';
  throw new Mistake(given, 'this is not a recipient', hint);
}

function readAddressed(kind: 'mail' | 'page', call: Call, scope: Scope): { message?: string; to: Template[] } {
  const first = argument(call);
  const name = first.text.toLowerCase();
  const isMessage = scope.messages.has(name);
  const couldBeMessage = isMessage || (/^[\w.-]+$/.test(name) && !scope.contacts.has(name));
  const hasMessage = call.args.length > 1 && couldBeMessage;
  if (!hasMessage && isMessage && !scope.contacts.has(name)) {
    const hint = `To send the message, add a recipient: ${kind}(${first.text}, admin).`;
    scope.report.warn(first, `a single argument is the recipient, but ${first.text} is also a message`, hint);
  }
  const orElse = `. If it is a recipient, give it a call of its own: ${kind}(${first.text}).`;
  return {
    message: hasMessage ? readMessage(first, scope, orElse) : undefined,
    to: call.args.slice(hasMessage ? 1 : 0).map((given) => readRecipient(given, scope)),
  };
}

function readConsole(call: Call): { level: (typeof LEVELS)[number]; repeat?: number } {
  const given = argument(call);
  const level = LEVELS.find((known) => known === given.text.toLowerCase());
  if (!level) throw new Mistake(given, `there is no level "${given.text}"`, suggest(given.text, LEVELS));
  return { level, repeat: call.args[1] && readDuration('mcons', call.args[1]) };
}

export const notices = {
  log: actionEntry({
    group: 'notice',
    usage: 'log([MESSAGE])',
    takes: [0, 1],
    help: 'Writes a line to the log file.',
    collectors: collectorKinds,
    read: ({ args: [message] }, scope) => ({ kind: 'log', message: message && readMessage(message, scope) }),
  }),
  mail: actionEntry({
    group: 'notice',
    usage: 'mail([MESSAGE,] to…)',
    takes: [1, Infinity],
    help: 'Sends the message, or else a standard report.',
    collectors: collectorKinds,
    read: (call, scope) => ({ kind: 'mail', ...readAddressed('mail', call, scope) }),
  }),
  page: actionEntry({
    group: 'notice',
    usage: 'page([MESSAGE,] to…)',
    takes: [1, Infinity],
    help: "Sends a short notice at once, by the contact's pager route or else by mail.",
    collectors: collectorKinds,
    read: (call, scope) => ({ kind: 'page', ...readAddressed('page', call, scope) }),
  }),
  tell: actionEntry({
    group: 'notice',
    usage: 'tell([MESSAGE])',
    takes: [0, 1],
    help: "Writes on the terminals of the instance's user.",
    collectors: OWNED_COLLECTORS,
    deliveredByHost: true,
    read: ({ args: [message] }, scope) => ({ kind: 'tell', message: message && readMessage(message, scope) }),
  }),
  mcons: actionEntry({
    group: 'notice',
    usage: 'mcons(level[, repeat])',
    takes: [1, 2],
    help: 'Writes to syslog and the history, at `info`, `warn` or `alert`.',
    collectors: collectorKinds,
    read: (call) => ({ kind: 'mcons', ...readConsole(call) }),
  }),
};

export type NoticeAction = ActionOf<typeof notices>;
