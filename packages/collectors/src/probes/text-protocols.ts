import { hostname } from 'node:os';
import type { Service } from '@sysranger/grammar';
import { type Conversation, quoteAnswer } from './conversation.ts';

// A service is up if it answers as its protocol does, so a refusal of us is up too. One that says that it is not
// available to anyone is down.

export type StreamProbe = (talk: Conversation, service: Service) => Promise<void>;

const LINE = /^.*\r?\n/;
/** A reply of SMTP or FTP, which ends at the first line that has a space or nothing after its code. */
const CODED_REPLY = /^(?:.*\r?\n)*?\d{3}(?: .*)?\r?\n/;

function requireAnswer(answer: string, wanted: RegExp): void {
  if (!wanted.test(answer)) throw new Error(`it answered ${quoteAnswer(answer)}`);
}

/** RFC 4253. We identify ourselves, and then send SSH_MSG_DISCONNECT with the reason "by application". */
const ssh: StreamProbe = async (talk) => {
  talk.send('SSH-2.0-sysranger\r\n');
  // A server may send other lines before its own.
  await talk.answer(/^(?:.*\r?\n)*?SSH-(?:2\.0|1\.99)-.*\r?\n/, 'SSH', /^(?!\d{3}[ -]|HTTP\/|[-+*][A-Z ])/);
  await talk.close(`\0\0\0\x14\x06\x01\0\0\0\x0b${'\0'.repeat(14)}`);
};

/** RFC 5321 and 3207. Both SMTP and FTP greet with 220, so only EHLO tells them apart. */
const smtp: StreamProbe = async (talk, { starttls }) => {
  const reply = (): Promise<string> => talk.answer(CODED_REPLY, 'SMTP', /^\d{3}[ \r\n-]/);
  const greeting = await reply();
  requireAnswer(greeting, /^(220|554)/);
  if (greeting.startsWith('554')) return talk.close('QUIT\r\n');
  talk.send(`EHLO ${hostname()}\r\n`);
  let hello = await reply();
  if (/^50[02]/.test(hello)) {
    talk.send(`HELO ${hostname()}\r\n`);
    hello = await reply();
  }
  requireAnswer(hello, /^(250|45\d|50[14]|55\d)/);
  if (starttls) {
    talk.send('STARTTLS\r\n');
    requireAnswer(await reply(), /^220/);
    await talk.startTls();
  }
  await talk.close('QUIT\r\n');
};

/** RFC 959 and 4217. SYST needs no login on most servers, and the others ask for one. */
const ftp: StreamProbe = async (talk, { starttls }) => {
  const reply = (): Promise<string> => talk.answer(CODED_REPLY, 'FTP', /^\d{3}[ \r\n-]/);
  const greeting = await reply();
  requireAnswer(greeting, /^(220|530)/);
  if (greeting.startsWith('530')) return talk.close('QUIT\r\n');
  talk.send(starttls ? 'AUTH TLS\r\n' : 'SYST\r\n');
  requireAnswer(await reply(), starttls ? /^234/ : /^(215|5[35]\d|503)/);
  if (starttls) await talk.startTls();
  await talk.close('QUIT\r\n');
};

/** RFC 9051. */
const imap: StreamProbe = async (talk, { starttls }) => {
  requireAnswer(await talk.answer(LINE, 'IMAP', /^\* /), /^\* (OK|PREAUTH)/i);
  if (starttls) {
    talk.send('a STARTTLS\r\n');
    requireAnswer(await talk.answer(/^(?:\*.*\r?\n)*a .*\r?\n/, 'IMAP', /^[*a] /), /^a OK/im);
    await talk.startTls();
  }
  await talk.close('z LOGOUT\r\n');
};

/** RFC 1939 and 2595. */
const pop: StreamProbe = async (talk, { starttls }) => {
  const accepted = async (): Promise<void> => requireAnswer(await talk.answer(LINE, 'POP3', /^(\+OK|-ERR)/), /^\+OK/);
  await accepted();
  if (starttls) {
    talk.send('STLS\r\n');
    await accepted();
    await talk.startTls();
  }
  await talk.close('QUIT\r\n');
};

const redis: StreamProbe = async (talk) => {
  talk.send('*1\r\n$4\r\nPING\r\n');
  const answer = await talk.answer(LINE, 'Redis', /^(\+PONG|-[A-Z]+ )/);
  requireAnswer(answer, /^(?!-ERR max number of clients)/);
  await talk.close('*1\r\n$4\r\nQUIT\r\n');
};

const memcache: StreamProbe = async (talk) => {
  talk.send('version\r\n');
  await talk.answer(LINE, 'memcached', /^(VERSION|CLIENT_ERROR) /);
  await talk.close('quit\r\n');
};

export const textProtocols = { ssh, smtp, ftp, imap, pop, redis, memcache };
