import type { Socket } from 'node:net';
import { printable, shorten } from '@sysranger/protocol';
import { systemClock, within } from '@sysranger/runtime';
import type { Attempt } from './attempt.ts';
import { secure } from './tls.ts';

const MAX_ANSWER_BYTES = 64 * 1024;
/** How long a server gets to read our goodbye and close. */
const GOODBYE_MS = 250;

export const quoteAnswer = (text: string): string => `"${shorten(printable(text.trim()), 100)}"`;

/** Requests and answers on a stream. In its strings, each character is one byte. */
export class Conversation {
  /** What has come and has not been read. */
  received = '';
  private failure?: Error;
  private wake = (): void => {};

  constructor(
    private socket: Socket,
    private readonly attempt: Attempt,
  ) {
    this.listen();
    attempt.signal.addEventListener('abort', () => this.fail(new Error('its time is up')));
  }

  send(text: string): void {
    this.socket.write(text, 'latin1');
  }

  /** Waits until `lengthOf` says how much of what has come is the answer, and returns that much. It may throw. */
  async read(lengthOf: (received: string) => number | undefined): Promise<string> {
    for (;;) {
      const { received } = this;
      const length = lengthOf(received);
      if (length !== undefined && length <= received.length) {
        this.received = received.slice(length);
        return received.slice(0, length);
      }
      if (this.failure || received.length > MAX_ANSWER_BYTES)
        throw received ? new Error(`it answered ${quoteAnswer(received)}, and not as expected`) : this.failure;
      await new Promise<void>((resolve) => (this.wake = resolve));
    }
  }

  /** Waits for an answer that `whole` matches from its start. Fails as soon as a whole line shows that it is not `protocol`. */
  answer(whole: RegExp, protocol: string, begins: RegExp): Promise<string> {
    this.attempt.waitingFor = `${protocol} answer`;
    return this.read((text) => {
      if (text.includes('\n') && !begins.test(text))
        throw new Error(`it answered ${quoteAnswer(text)}, which is not ${protocol}`);
      return begins.test(text) ? whole.exec(text)?.[0].length : undefined;
    });
  }

  async startTls(): Promise<void> {
    this.socket.removeAllListeners('data');
    this.socket = await secure(this.socket, this.attempt.service.at, this.attempt);
    this.received = '';
    this.listen();
  }

  /** Sends our last words, and waits briefly for the server to close. The service is up whatever it does now. */
  async close(goodbye: string = ''): Promise<void> {
    this.attempt.hasSucceeded();
    this.socket.end(goodbye, 'latin1');
    await within(
      systemClock,
      GOODBYE_MS,
      this.read(() => undefined).catch(() => {}),
    );
  }

  private listen(): void {
    this.socket
      .on('data', (bytes: Buffer) => {
        if (this.received.length <= MAX_ANSWER_BYTES) this.received += bytes.toString('latin1');
        this.wake();
      })
      .on('error', (error) => this.fail(error))
      .on('close', () => this.fail(new Error('it closed the connection without an answer')))
      .resume();
  }

  private fail(error: Error): void {
    this.failure ??= error;
    this.wake();
  }
}
