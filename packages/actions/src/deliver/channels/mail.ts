import { domainToASCII } from 'node:url';
import { splitMailbox } from '@sysranger/grammar';
import { limitConcurrency } from '@sysranger/runtime';
import { compose, composeHtml } from '../compose.ts';
import type { Channel, Delivery } from './channel.ts';
import type { Envelope } from './envelope.ts';
import { sendBySendmail } from './sendmail.ts';
import { sendBySmtp } from './smtp.ts';

/** A digest replies to at most this many earlier messages. */
const MAX_REFERENCES = 10;
/** Servers limit the connections from one client. Mail and pages each get this many, so pages never wait for mail. */
const MAX_CONNECTIONS = 8;

const connections = { mail: limitConcurrency(MAX_CONNECTIONS), page: limitConcurrency(MAX_CONNECTIONS) };

/** A Message-ID must be the same on every try, so it does not use the host name or settings, which may change. */
const messageId = (id: string): string => `<${id}@sysranger.invalid>`;

/** RFC 5321 allows only ASCII in a domain, so bücher.example goes as xn--bcher-kva.example. */
function withAsciiDomain(address: string): string {
  return address.replace(/(?<=@).*\P{ASCII}.*$/u, (domain) => domainToASCII(domain) || domain);
}

async function envelopeOf({ message, destination, settings, host }: Delivery): Promise<Envelope> {
  const { default: MailComposer } = await import('nodemailer/lib/mail-composer');
  const { encodeWord } = await import('nodemailer/lib/mime-funcs');
  const withDomain = (address: string): string =>
    withAsciiDomain(address.includes('@') ? address : `${address}@${settings.maildomain ?? host}`);
  const { subject, text } = compose(message);
  const mailbox = (text: string): { name: string; address: string } => {
    const { name, address } = splitMailbox(text);
    return { name, address: withDomain(address) };
  };
  const from = mailbox(settings.mailfrom ?? 'System Ranger <sysranger>');
  const threads = new Set(
    message.notices.flatMap(({ thread }) => (thread && thread !== message.id ? messageId(thread) : [])),
  );
  const references = [...threads].slice(0, MAX_REFERENCES);

  const composer = new MailComposer({
    // Text that looks like an encoded word of RFC 2047 must itself be encoded, or the reader would decode it.
    subject: subject.includes('=?') ? encodeWord(subject, 'B', 52) : subject,
    text,
    html: composeHtml(message),
    from,
    to: { name: '', address: withDomain(destination.address) },
    replyTo: settings.mailreply && mailbox(settings.mailreply),
    date: new Date(message.at),
    messageId: messageId(message.id),
    inReplyTo: references[0],
    references,
    // These ask for no out-of-office replies: the header of RFC 3834, and Exchange's equivalent.
    headers: { 'Auto-Submitted': 'auto-generated', 'X-Auto-Response-Suppress': 'All' },
    priority: destination.urgent ? 'high' : 'normal',
    newline: settings.smtp ? 'windows' : 'unix',
  });
  // sendmail resolves a bare user name by itself, but an SMTP server insists on a domain.
  const to = settings.smtp ? withDomain(destination.address) : withAsciiDomain(destination.address);
  return { from: from.address, to, content: await composer.compile().build() };
}

export const mail: Channel = {
  rateLimited: true,
  maxNotices: 25,
  showsHtml: true,
  describe: ({ address }) => address,
  send: (delivery) =>
    connections[delivery.destination.urgent ? 'page' : 'mail'](async () => {
      const { smtp } = delivery.settings;
      const envelope = await envelopeOf(delivery);
      await (smtp ? sendBySmtp(envelope, await delivery.reveal(smtp), delivery) : sendBySendmail(envelope, delivery));
    }),
};
