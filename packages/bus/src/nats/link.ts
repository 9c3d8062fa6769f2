import { setMaxListeners } from 'node:events';
import {
  type JetStreamClient,
  type JetStreamManager,
  type JetStreamPublishOptions,
  jetstream,
  jetstreamManager,
  type PubAck,
} from '@nats-io/jetstream';
import type { ConnectionOptions, NatsConnection } from '@nats-io/transport-node';
import { errorText, InputError, MAX_MESSAGE_BYTES, MalformedMessage } from '@sysranger/protocol';
import type { Log } from '@sysranger/runtime';
import { sleep, systemClock } from '@sysranger/runtime';
import { connectOnce, REQUEST_TIMEOUT_MS } from './connect.ts';
import { explainBusError, Interrupted, isForbidden, isStreamMissing, isTimeout, isTooLarge } from './errors.ts';
import { FleetNames } from './names.ts';

const RETRY_MS = 500;
const RECONNECT_MS = 1000;

const REPEAT_WARNING_MS = 60_000;
/** How often a link that is not `patient` tries a request: enough to outlast the election of a stream's leader. */
const IMPATIENT_TRIES = 4;
/** A request that has failed for less than this is no problem yet: a stream may be electing a leader. */
const PROBLEM_AFTER_MS = 5000;

export interface Session {
  connection: NatsConnection;
  jetstream: JetStreamClient;
  manager: JetStreamManager;
  names: FleetNames;
}

export interface LinkOptions {
  /** The servers, and how to prove who we are. */
  connection: ConnectionOptions & { servers: string[] };
  /** Called before each connection, for the options that come from files, which may have been renewed. */
  reread?(): Promise<ConnectionOptions>;
  names?: FleetNames;
  log: Log;
  /** Whether to wait for the bus for ever, as a service does. An operator's command gives up instead. */
  patient: boolean;
  /** Makes the streams. It is called before the first request, and again whenever one turns out to be missing. */
  setUp?(session: Session): Promise<void>;
}

/** A connection to NATS that reconnects by itself, and can retry a request until it succeeds. */
export class Link {
  /**
   * Counts connections and disconnections, so that a caller can tell whether there was a break since it last looked.
   */
  changes = 0;
  /** When a request last succeeded, by the monotonic clock. */
  workedAt = systemClock.elapsed();
  readonly names: FleetNames;
  /** The work that is failing, each with the time at which it began to. */
  private readonly failing = new Map<object, { since: number; error: unknown }>();
  private session?: Session;
  private connected = false;
  private failure?: Error;
  private prepared?: Promise<void>;
  private readonly warned = new Map<string, number>();
  private readonly closing = new AbortController();
  private change = Link.signal();

  constructor(private readonly options: LinkOptions) {
    this.names = options.names ?? new FleetNames();
    void this.keepConnected();
  }

  /** An AbortController whose signal takes any number of listeners without Node's leak warning. */
  static signal(): AbortController {
    const controller = new AbortController();
    setMaxListeners(0, controller.signal);
    return controller;
  }

  get up(): boolean {
    return this.connected;
  }

  /** The largest message that the server takes. */
  get maxPayload(): number {
    return Math.min(this.session?.connection.info?.max_payload ?? Infinity, MAX_MESSAGE_BYTES);
  }

  /** The size to cut large things into. It leaves room for headers, and for the base64 in which the API returns a message. */
  get partBytes(): number {
    return Math.floor(this.maxPayload / 2);
  }

  /** Why the bus cannot be used now, if it cannot. A request counts once it has been failing for `after` milliseconds. */
  problem(after: number = PROBLEM_AFTER_MS): string | undefined {
    if (!this.connected) return 'the bus is not connected';
    return this.refusal(after) ?? (this.failingFor(after).length > 0 ? 'no answer comes from the bus' : undefined);
  }

  /** The same, but only if the bus itself has said no. That may hold for other services too, which silence need not. */
  refusal(after: number = PROBLEM_AFTER_MS): string | undefined {
    const refused = this.connected ? this.failingFor(after).find((error) => !isTimeout(error)) : undefined;
    return refused === undefined ? undefined : `the bus refuses requests: ${explainBusError(refused)}`;
  }

  private failingFor(milliseconds: number): unknown[] {
    const now = systemClock.elapsed();
    return [...this.failing.values()].filter(({ since }) => now - since >= milliseconds).map(({ error }) => error);
  }

  /** Notes that some work, which will be tried again, has failed. Without an error, notes that it is over. */
  noteFailure(work: object, error?: unknown): void {
    if (error === undefined) this.failing.delete(work);
    else this.failing.set(work, { since: this.failing.get(work)?.since ?? systemClock.elapsed(), error });
  }

  /** Fires when the connection is next lost, made or closed. */
  get nextChange(): AbortSignal {
    return this.change.signal;
  }

  /** Waits for the connection. */
  async ready(signal?: AbortSignal): Promise<Session> {
    while (!this.closing.signal.aborted && !signal?.aborted) {
      if (this.failure) throw this.failure;
      if (this.connected && this.session) return this.session;
      await sleep(systemClock, RETRY_MS, this.nextChange);
    }
    throw new Interrupted('stopped while waiting for the bus');
  }

  /** Tries a request once, after waiting for the connection and for `setUp`. */
  async attempt<T>(request: (session: Session) => Promise<T>, signal?: AbortSignal): Promise<T> {
    const session = await this.ready(signal);
    this.prepared ??= Promise.resolve(this.options.setUp?.(session));
    const { prepared } = this;
    let isSetUp = false;
    try {
      await prepared;
      isSetUp = true;
      const answer = await request(session);
      this.workedAt = systemClock.elapsed();
      return answer;
    } catch (error) {
      if ((!isSetUp || isStreamMissing(error)) && this.prepared === prepared) this.prepared = undefined;
      if (!isTooLarge(error)) throw error;
      throw new MalformedMessage(`it is too large for the bus, whose max_payload is ${this.maxPayload} bytes`);
    }
  }

  /**
   * Retries a request until it succeeds, or a few times if the link is not `patient`. The request must be safe to
   * repeat, since one that timed out may have been carried out.
   */
  async persist<T>(request: (session: Session) => Promise<T>, signal?: AbortSignal): Promise<T> {
    const work = {};
    try {
      return await this.retry(work, request, signal);
    } finally {
      this.noteFailure(work);
    }
  }

  /** Stores a message in whichever stream has this subject, and retries as `persist` does. */
  store(subject: string, bytes?: Uint8Array, options?: Partial<JetStreamPublishOptions>): Promise<PubAck> {
    return this.persist(({ jetstream, names }) => jetstream.publish(names.destination(subject), bytes, options));
  }

  private async retry<T>(work: object, request: (session: Session) => Promise<T>, signal?: AbortSignal): Promise<T> {
    const { patient } = this.options;
    for (let tries = 1; ; tries++) {
      try {
        return await this.attempt(request, signal);
      } catch (error) {
        if (error instanceof Interrupted || error instanceof MalformedMessage) throw error;
        if (!patient && error instanceof InputError) throw error;
        if (!patient && (tries === IMPATIENT_TRIES || isForbidden(error))) throw new InputError(this.describe(error));
        if (patient && tries > 1) this.warn(error);
        this.noteFailure(work, error);
        await sleep(systemClock, RETRY_MS * (1 + Math.random()));
      }
    }
  }

  /** Logs a failure that will be tried again, but not the same one over and over. */
  warn(error: unknown): void {
    const text = this.describe(error);
    const now = systemClock.elapsed();
    for (const [old, at] of this.warned) if (now - at > REPEAT_WARNING_MS) this.warned.delete(old);
    if (this.warned.has(text) || this.closing.signal.aborted) return;
    this.warned.set(text, now);
    this.options.log.warn(`${text}; trying again`);
  }

  async close(): Promise<void> {
    const { connected, session } = this;
    this.closing.abort();
    this.setConnected(false);
    if (connected) await Promise.race([session?.connection.flush().catch(() => {}), sleep(systemClock, RETRY_MS)]);
    await session?.connection.close();
  }

  private describe(error: unknown): string {
    return `cannot use the bus at ${this.options.connection.servers.join(',')}: ${explainBusError(error)}`;
  }

  private setConnected(connected: boolean): void {
    const { change } = this;
    this.connected = connected;
    this.change = Link.signal();
    this.changes++;
    change.abort();
  }

  /**
   * Used in place of the client's own reconnection, which does not say why a server refused it, and keeps requests that
   * were made before the connection was lost.
   */
  private async keepConnected(): Promise<void> {
    const { log, patient } = this.options;
    const { signal } = this.closing;
    while (!signal.aborted) {
      try {
        const connection = await this.connect();
        if (signal.aborted) return await connection.close();
        if (patient) log.info(`connected to the bus at ${connection.getServer()}`);
        this.warned.clear();
        // What failed on the last connection gets its time anew.
        this.failing.clear();
        this.setConnected(true);
        const error = await connection.closed();
        this.setConnected(false);
        if (!signal.aborted) log.warn(`lost the bus${error ? ` (${errorText(error)})` : ''}`);
      } catch (error) {
        if (!patient) {
          this.failure = new InputError(this.describe(error));
          return this.setConnected(false);
        }
        this.warn(error);
      }
      // The jitter keeps a whole fleet from reconnecting at the same instant.
      await sleep(systemClock, RECONNECT_MS * (0.25 + Math.random()), signal);
    }
  }

  private async connect(): Promise<NatsConnection> {
    const { names } = this;
    const connection = await connectOnce({ ...this.options.connection, ...(await this.options.reread?.()) });
    const options = { timeout: REQUEST_TIMEOUT_MS, checkAPI: false, domain: names.address.jsDomain };
    const manager = await jetstreamManager(connection, options);
    this.session = { connection, names, manager, jetstream: jetstream(connection, options) };
    return connection;
  }
}
