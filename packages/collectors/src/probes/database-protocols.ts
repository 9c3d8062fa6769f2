import { quoteAnswer } from './conversation.ts';
import type { StreamProbe } from './text-protocols.ts';

const USER = 'sysranger';

const bytesOf = (text: string): Buffer => Buffer.from(text, 'latin1');

function integer(value: number, length: number, order: 'BE' | 'LE'): string {
  const bytes = Buffer.alloc(length);
  bytes[`writeUInt${order}`](value, 0, length);
  return bytes.toString('latin1');
}

const CLIENT_PROTOCOL_41 = 0x200;
const CLIENT_SSL = 0x800;
const CLIENT_SECURE_CONNECTION = 0x8000;
const CLIENT_PLUGIN_AUTH = 0x8_0000;
const TOO_MANY_CONNECTIONS = 1040;

/**
 * See "Connection Phase" in the MySQL protocol's documentation. A client that hangs up after the greeting counts
 * towards max_connect_errors, and its host is blocked in the end. A refused login does not count, so we try one.
 */
const mysql: StreamProbe = async (talk, { starttls }) => {
  let sequence = 0;
  const receive = async (): Promise<Buffer> => {
    const packet = await talk.read((text) => {
      if (text.length < 5) return undefined;
      if (text[2] !== '\0' || (sequence === 0 && !'\x0a\xff'.includes(text.charAt(4))))
        throw new Error(`it answered ${quoteAnswer(text)}, which is not MySQL`);
      return 4 + bytesOf(text).readUIntLE(0, 3);
    });
    sequence = packet.charCodeAt(3) + 1;
    const payload = bytesOf(packet.slice(4));
    if (payload[0] === 0xff && payload.readUInt16LE(1) === TOO_MANY_CONNECTIONS)
      throw new Error('it has too many connections');
    return payload;
  };
  const send = (payload: string): void =>
    talk.send(integer(payload.length, 3, 'LE') + String.fromCharCode(sequence++) + payload);

  if ((await receive())[0] === 0xff) return talk.close();
  const flags = CLIENT_PROTOCOL_41 | CLIENT_SECURE_CONNECTION | CLIENT_PLUGIN_AUTH | (starttls ? CLIENT_SSL : 0);
  const start = `${integer(flags, 4, 'LE')}${integer(2 ** 24, 4, 'LE')}\x21${'\0'.repeat(23)}`;
  if (starttls) {
    send(start);
    await talk.startTls();
  }
  send(`${start}${USER}\0\0mysql_native_password\0`);
  let reply = await receive();
  // The server may ask for another way of logging in, and then gets the empty password again.
  if (reply[0] === 0xfe) {
    send('');
    reply = await receive();
  }
  await talk.close(reply[0] === 0 ? '\x01\0\0\0\x01' : '');
};

const PROTOCOL_3 = 196_608;
const SSL_REQUEST = 80_877_103;
/** The server is starting, stopping or full. */
const UNAVAILABLE = /\0C(57P03|53300)\0/;

/** See "Frontend/Backend Protocol" in PostgreSQL's manual. A client may hang up when it is asked for a password. */
const pgsql: StreamProbe = async (talk, { starttls }) => {
  const send = (code: number, body: string = ''): void =>
    talk.send(integer(8 + body.length, 4, 'BE') + integer(code, 4, 'BE') + body);
  if (starttls) {
    send(SSL_REQUEST);
    if ((await talk.read(() => 1)) !== 'S') throw new Error('it does not offer TLS');
    await talk.startTls();
  }
  send(PROTOCOL_3, `user\0${USER}\0database\0postgres\0\0`);
  const reply = await talk.read((text) => {
    if (text.length < 5) return undefined;
    if (!/^[RE]\0\0/.test(text)) throw new Error(`it answered ${quoteAnswer(text)}, which is not PostgreSQL`);
    return 1 + bytesOf(text).readUInt32BE(1);
  });
  if (UNAVAILABLE.test(reply)) throw new Error(`it answered ${quoteAnswer(/\0M([^\0]*)/.exec(reply)?.[1] ?? '')}`);
  const isLoggedIn = reply === 'R\0\0\0\x08\0\0\0\0';
  await talk.close(isLoggedIn ? 'X\0\0\0\x04' : '');
};

export const databaseProtocols = { mysql, pgsql };
