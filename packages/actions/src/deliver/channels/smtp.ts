import { once } from 'node:events';
import { connect, isIP } from 'node:net';
import { smtpUrlProblem } from '@sysranger/grammar';
import { fetchSecret } from '@sysranger/host';
import { type Cancel, setDeadline, systemClock, trustedAuthorities, withDeadline } from '@sysranger/runtime';
import type { SMTPConnectionOptions } from 'nodemailer/lib/smtp-connection';
import { type Delivery, DeliveryError } from './channel.ts';
import type { Envelope } from './envelope.ts';
import { decodeUrlPart } from './secrets.ts';

type SmtpContext = Pick<Delivery, 'settings' | 'host' | 'reveal'>;

const GREETING_TIMEOUT_MS = 15_000;
/** For the whole exchange, since a server can keep a connection alive by dripping bytes. */
const DEADLINE_MS = 120_000;
/** nodemailer's own timeouts also count a stall of the monitor, so they are set far beyond our deadlines. */
const LIBRARY_TIMEOUT_MS = 3600_000;
const AUTHENTICATION_REQUIRED = 530;

/**
 * A 5xx reply to the recipient or the content is permanent. One to the login or the sender means that our own settings
 * need fixing, so the mail stays queued.
 */
function classify(error: Error & { responseCode?: number; command?: string }): DeliveryError {
  const { responseCode = 0, command, message } = error;
  const aboutTheMessage = command === 'RCPT TO' || command === 'DATA';
  return new DeliveryError(message, aboutTheMessage && responseCode >= 500 && responseCode !== AUTHENTICATION_REQUIRED);
}

/** RFC 5321, 4.1.4: a client greets with its full domain name or, if it has none, with its address in brackets. */
async function greetingOf(ownName: string, host: string, port: number): Promise<SMTPConnectionOptions> {
  if (/^[a-z\d-]+(\.[a-z\d-]+)+$/i.test(ownName) && !isIP(ownName)) return { name: ownName };
  const connection = connect({ host, port, autoSelectFamily: true });
  await withDeadline(systemClock, GREETING_TIMEOUT_MS, (signal) => once(connection, 'connect', { signal })).catch(
    (error) => {
      connection.destroy();
      throw error.name === 'AbortError' ? new Error('the mail server does not answer') : error;
    },
  );
  const address = connection.localAddress ?? '';
  return { connection, name: isIP(address) === 6 ? `[IPv6:${address}]` : `[${address}]` };
}

async function optionsOf(url: URL, { settings, host: ownName }: SmtpContext): Promise<SMTPConnectionOptions> {
  const secure = url.protocol === 'smtps:';
  const starttls = url.searchParams.get('starttls');
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const isLoopback = /^(localhost|::1|127(\.\d+){3})$/.test(host);
  const port = Number(url.port) || (secure ? 465 : 25);
  let tls: SMTPConnectionOptions['tls'] = {};
  if (settings.smtpca) tls = { ca: await fetchSecret({ from: 'file', path: settings.smtpca }) };
  else if (starttls !== 'off') tls = { secureContext: await trustedAuthorities() };
  return {
    host,
    port,
    ...(await greetingOf(ownName, host, port)),
    secure,
    ignoreTLS: starttls === 'off',
    // A password never crosses a network in the clear unless the URL says so.
    requireTLS: !secure && (starttls === 'required' || (starttls === null && url.username !== '' && !isLoopback)),
    tls,
    connectionTimeout: LIBRARY_TIMEOUT_MS,
    greetingTimeout: LIBRARY_TIMEOUT_MS,
    socketTimeout: LIBRARY_TIMEOUT_MS,
    allowInternalNetworkInterfaces: true,
  };
}

/** With no envelope, it only connects and logs in. */
export async function sendBySmtp(
  envelope: Envelope | undefined,
  address: string,
  delivery: SmtpContext,
): Promise<void> {
  const problem = smtpUrlProblem(address);
  if (problem) throw new Error(`the smtp URL cannot be used. ${problem}`);
  const url = new URL(address);
  const { smtppassword } = delivery.settings;
  const login = {
    user: decodeUrlPart(url.username),
    pass: smtppassword ? await delivery.reveal(smtppassword) : decodeUrlPart(url.password),
  };
  const { default: SMTPConnection } = await import('nodemailer/lib/smtp-connection');
  const connection = new SMTPConnection(await optionsOf(url, delivery));

  const deadlines: Cancel[] = [];
  const exchange = new Promise<void>((resolve, reject) => {
    const then = (next: () => void) => (error?: Error | null) => (error ? reject(error) : next());
    const send = (): void =>
      envelope
        ? void connection.send({ from: envelope.from, to: [envelope.to] }, envelope.content, then(resolve))
        : resolve();
    deadlines.push(
      setDeadline(systemClock, GREETING_TIMEOUT_MS, () => {
        if (!connection.lastServerResponse) reject(new Error('the mail server does not answer'));
      }),
      setDeadline(systemClock, DEADLINE_MS, () => reject(new Error('the mail server did not finish in time'))),
    );
    connection.on('error', reject).once('end', () => reject(new Error('the mail server closed the connection')));
    connection.connect(then(() => (login.user ? connection.login(login, then(send)) : send())));
  });
  try {
    await exchange;
    connection.quit();
  } catch (error) {
    connection.close();
    throw classify(error as Error);
  } finally {
    for (const cancel of deadlines) cancel();
  }
}
