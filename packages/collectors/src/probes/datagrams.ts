import { randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { systemClock, within } from '@sysranger/runtime';
import { addressesOf, firstSuccess, portNumber } from './addresses.ts';
import type { Attempt } from './attempt.ts';
import { quoteAnswer } from './conversation.ts';

/** A datagram can be lost, so a request is sent again this often. */
const RESEND_MS = 1000;
/** A port that is closed refuses within this time. */
const REFUSAL_MS = 500;

/** A request, and what tells its answer from any other. */
export interface Exchange {
  request: Buffer;
  isAnswer?(answer: Buffer): boolean;
}

/** RFC 1035. A server answers this question by itself, if only with a refusal, so its forwarders do not matter. */
export function dnsExchange(): Required<Exchange> {
  const id = randomBytes(2);
  const question = Buffer.from('\0\0\0\x01\0\0\0\0\0\0\x07version\x04bind\0\0\x10\0\x03', 'latin1');
  return {
    request: Buffer.concat([id, question]),
    isAnswer: (answer) => answer.length >= 12 && id.equals(answer.subarray(0, 2)) && answer.readUInt8(2) >= 0x80,
  };
}

/** RFC 5905. A server's answer has mode 4, and repeats the time that the client sent. */
export function ntpExchange(): Exchange {
  const sent = randomBytes(8);
  return {
    request: Buffer.concat([Buffer.of(0x23), Buffer.alloc(39), sent]),
    isAnswer: (answer) => answer.length >= 48 && (answer.readUInt8() & 7) === 4 && sent.equals(answer.subarray(24, 32)),
  };
}

async function exchangeWith(address: string, port: number, exchanges: Exchange[], attempt: Attempt): Promise<void> {
  const { signal } = attempt;
  const socket = createSocket({ type: isIPv6(address) ? 'udp6' : 'udp4', signal });
  const failed = once(socket, 'close').then(() => Promise.reject(new Error('its time is up')));
  failed.catch(() => {});
  socket.on('error', () => {}).connect(port, address);
  await Promise.race([once(socket, 'connect'), failed]);
  for (const { request, isAnswer } of exchanges) {
    const send = (): void =>
      void (signal.aborted || socket.send(request, (error) => error && socket.emit('error', error)));
    const answered = once(socket, 'message');
    const resending = setInterval(send, RESEND_MS);
    send();
    const heard = Promise.race([answered, failed]);
    // With no answer to wait for, all that can be seen is that the port does not refuse.
    const waited = isAnswer ? heard : within(systemClock, REFUSAL_MS, heard);
    const [answer] = (await waited.finally(() => clearInterval(resending))) ?? [];
    if (isAnswer && !isAnswer(answer))
      throw new Error(`it answered ${quoteAnswer(answer.toString('latin1'))}, and not as expected`);
  }
}

export async function exchangeDatagrams(
  { host, port }: { host: string; port: string },
  exchanges: Exchange[],
  attempt: Attempt,
): Promise<void> {
  const number = portNumber(port, 'udp');
  const addresses = await addressesOf(host, attempt);
  attempt.waitingFor = 'answer';
  await firstSuccess(addresses.map((address) => exchangeWith(address, number, exchanges, attempt)));
}
