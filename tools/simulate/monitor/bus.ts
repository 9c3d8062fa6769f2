import type { Bus, Subscription } from '@sysranger/bus';
import { decode, encode, type Messages, type StreamPlace, type Topic } from '@sysranger/protocol';
import { type Kernel, type Program, START } from '../kernel/kernel.ts';

/** A message that has not been acknowledged in this time goes to another reader. */
const ACK_WAIT_MS = 30_000;
const RETRY_MS = 2000;

interface Reader {
  program: Program;
  host?: string;
  handle(message: never): unknown;
}

interface Message {
  topic: Topic;
  bytes: Uint8Array;
  stored?: StreamPlace;
}

/** Messages that are handled in order, each until it has been acknowledged. */
interface Stream {
  messages: Message[];
  /** Counts deliveries, so that a late answer to an earlier one can be told apart. */
  delivery: number;
  isBusy: boolean;
}

/**
 * What NATS promises the services, and no more. Snapshots and reports are stored, kept in order and delivered at least
 * once. Commands may be lost, repeated or overtaken. While an agent is cut off, its spool keeps what it publishes.
 */
export class SimulatedBus {
  repeatsUntil = 0;
  losesCommandsUntil = 0;
  private lastSeq = 0;
  private readonly cutOffUntil = new Map<string, number>();
  private readonly spools = new Map<string, Message[]>();
  private readonly streams = new Map<string, Stream>();
  private readonly readers = new Map<Topic, Reader[]>();

  constructor(private readonly kernel: Kernel) {}

  cutOff(host: string, duration: number): void {
    const spool = this.spools.get(host) ?? [];
    this.spools.set(host, spool);
    this.cutOffUntil.set(host, Math.max(this.cutOffUntil.get(host) ?? 0, this.kernel.now + duration));
    this.kernel.schedule(duration, () => {
      if (this.isCutOff(host)) return;
      for (const message of spool.splice(0)) this.store(message, host);
    });
  }

  /** The connection of the current program. `host` is given for an agent. */
  connect(host?: string): Bus {
    const program = this.kernel.current as Program;
    return {
      publish: (topic, message) => this.publish(topic, message, host),
      subscribe: (topic, handle): Subscription => {
        const reader = { program, host, handle };
        this.readers.set(topic, [...this.readersOf(topic), reader]);
        return {
          close: async () =>
            void this.readers.set(
              topic,
              this.readersOf(topic).filter((one) => one !== reader),
            ),
        };
      },
    };
  }

  private isCutOff(host: string | undefined): boolean {
    return (this.cutOffUntil.get(host ?? '') ?? 0) > this.kernel.now;
  }

  private readersOf(topic: Topic): Reader[] {
    return this.readers.get(topic)?.filter(({ program }) => program.isAlive) ?? [];
  }

  private publish<T extends Topic>(topic: T, content: Messages[T], sender?: string): Promise<void> {
    const message = { topic, bytes: encode(topic, content) };
    return this.kernel.io('send', () => {
      if (topic === 'commands') this.sendCommand(message, content.host);
      else if (this.isCutOff(sender)) this.spools.get(sender ?? '')?.push(message);
      else this.store(message, content.host);
    });
  }

  private sendCommand({ bytes }: Message, host: string): void {
    const { now, random } = this.kernel;
    if (this.isCutOff(host) || (now < this.losesCommandsUntil && random.chance(0.7))) return;
    const delays = now < this.repeatsUntil ? [1, random.integer(1, 20_000)] : [1];
    for (const { program, handle } of this.readersOf('commands').filter((reader) => reader.host === host))
      for (const delay of delays)
        this.kernel.schedule(delay, () => handle(decode('commands', bytes) as never), program);
  }

  private store(message: Message, host: string): void {
    // A tick must queue behind the snapshots of every host, so they all share one stream, as in a single partition.
    const name = message.topic === 'observations' ? 'observations' : message.topic === 'verdicts' ? 'verdicts' : host;
    const stream = this.streams.get(name) ?? { messages: [], delivery: 0, isBusy: false };
    this.streams.set(name, stream);
    message.stored = [++this.lastSeq, START + this.kernel.now];
    stream.messages.push(message);
    if (this.kernel.now < this.repeatsUntil) stream.messages.push(message);
    if (!stream.isBusy) this.deliver(stream);
  }

  private deliver(stream: Stream): void {
    const { kernel } = this;
    const [message] = stream.messages;
    const delivery = ++stream.delivery;
    stream.isBusy = message !== undefined;
    if (!message) return;
    const readers = this.readersOf(message.topic);
    const reader = readers.length > 0 ? kernel.random.pick(readers) : undefined;
    const again = kernel.schedule(reader ? ACK_WAIT_MS : RETRY_MS, () => this.deliver(stream));
    const acknowledge = (): void => {
      if (stream.delivery !== delivery) return;
      again.task = undefined;
      stream.messages.shift();
      this.deliver(stream);
    };
    const handle = async (): Promise<void> => {
      const content = decode(message.topic, message.bytes);
      if ('buckets' in content && content.origin) content.origin.stored = message.stored;
      await reader?.handle(content as never);
      kernel.schedule(1, acknowledge);
    };
    if (reader) kernel.schedule(1, () => void handle().catch(unlessInterrupted), reader.program);
  }
}

/** A service that is stopping leaves a message to the next. Any other error is a fault of the product. */
function unlessInterrupted(error: Error): void {
  if (!/has stopped|nothing is listening/.test(error.message)) throw error;
}
