import { isAddress } from '@sysranger/grammar';
import { Untranslatable } from '../untranslatable.ts';
import type { Statement } from './statement.ts';
import { literalArgument, Names } from './write.ts';

/** `alert ann@example.org only on { timeout, nonexist } with reminder on 10 cycles`. */
export interface Recipient {
  address: string;
  wants(event: string): boolean;
  /** The name of its own message, if it has a `mail-format`. */
  message?: string;
}

export interface MailFormat {
  from?: string;
  replyTo?: string;
  subject?: string;
  message?: string;
}

const VARIABLES: Record<string, string> = {
  HOST: 'host',
  SERVICE: 'name',
  EVENT: 'rule',
  DESCRIPTION: 'reason',
  ACTION: 'done',
  DATE: 'date',
};

export function readMailFormat(statement: Statement): MailFormat {
  const block = statement.block() ?? statement.giveUp('"{"');
  const [, head = '', message] = /^(.*?)(?:\bmessage:[ \t]*(.*))?$/is.exec(block) ?? [];
  const field = (name: string): string | undefined =>
    new RegExp(`^(?![ \\t]*#).*?\\b${name}:[ \\t]*(.*?)(?=\\s+(?:from|reply-to|subject):|\\s*$)`, 'im').exec(head)?.[1];
  return { from: field('from'), replyTo: field('reply-to'), subject: field('subject'), message: message?.trim() };
}

function templateOf(text: string): string {
  return text.replace(/\$(HOST|SERVICE|EVENT|DESCRIPTION|ACTION|DATE)?(?=(\w?))/g, (_, name, next) =>
    name ? (next ? `\${${VARIABLES[name]}}` : `$${VARIABLES[name]}`) : '$$',
  );
}

/** The contacts and messages that the alert statements of a control file need. */
export class Mail {
  /** The fewest cycles after which any recipient wants a reminder. */
  reminder?: number;
  /** The name of the message that `set mail-format` defines. */
  usualMessage?: string;
  private readonly contacts = new Map<string, string>();
  private readonly messages: string[] = [];
  private readonly names = new Names();

  readRecipient(statement: Statement): Recipient {
    const address = statement.value('an address');
    if (!isAddress(address)) throw new Untranslatable('this is not a mail address');
    const isNegated = Boolean(statement.take('not'));
    const events = statement.block()?.replace(/#.*/g, '').toLowerCase().match(/\w+/g);
    const listed = events?.map((event) =>
      event.replace(/^(fsflag|nonexist|exist)s$/, '$1').replace(/^perm$/, 'permission'),
    );
    const recipient: Recipient = { address, wants: (event) => !listed || listed.includes(event) !== isNegated };
    let reminder: number | undefined;
    while (!statement.isAtEnd) {
      if (statement.take('reminder')) {
        reminder = statement.number();
        statement.take('cycles?');
      } else if (statement.take('mail-format')) {
        const format = readMailFormat(statement);
        if (format.from || format.replyTo) statement.differs('all mail has one sender, which is mailfrom');
        recipient.message = this.addMessage(format, statement);
      } else statement.giveUp();
    }
    if (reminder) {
      statement.differs('reminders go to everyone, at the shortest interval that anyone asks for');
      this.reminder = Math.min(reminder, this.reminder ?? reminder);
    }
    const key = address.toLowerCase();
    if (!this.contacts.has(key)) this.contacts.set(key, this.names.unique(address.replace(/@.*/, '')));
    return recipient;
  }

  /** Returns its name. A format that sets neither subject nor text needs no message. */
  addMessage({ subject, message }: MailFormat, statement: Statement): string | undefined {
    if (!subject && !message) return undefined;
    statement.differs(
      '$SERVICE becomes the name of the daemon, path or probe, and $EVENT the name of the rule; an all-clear keeps its standard text',
    );
    const name = this.names.unique('MONIT').replace('-', '_');
    const body = templateOf(message || '$SERVICE on $HOST: $DESCRIPTION');
    let tag = 'END';
    while (new RegExp(`\\b${tag}\\b`, 'i').test(body)) tag += '_';
    this.messages.push(
      [`Message ${name} <<${tag}`, ...(subject ? [`Subject: ${templateOf(subject)}`] : []), body, tag].join('\n'),
    );
    return name;
  }

  contactOf({ address }: Recipient): string {
    return this.contacts.get(address.toLowerCase()) ?? address;
  }

  /** The calls that tell those of the recipients who want this event. Monit logs what nobody is mailed. */
  notices(recipients: Recipient[], event: string): string[] {
    const byMessage = new Map<string | undefined, string[]>();
    for (const one of recipients.filter(({ wants }) => wants(event))) {
      const message = one.message ?? this.usualMessage;
      byMessage.set(message, [...(byMessage.get(message) ?? []), this.contactOf(one)]);
    }
    const calls = Array.from(
      byMessage,
      ([message, to]) => `mail(${[...(message ? [message] : []), ...to].join(', ')})`,
    );
    return calls.length > 0 ? calls : ['log'];
  }

  blocks(): string[] {
    const contacts = Array.from(
      this.contacts,
      ([address, name]) => `Contact(${name}) { mail(${literalArgument(address)}) resolved }`,
    );
    return [...contacts, ...this.messages];
  }
}
