import { setMaxListeners } from 'node:events';
import {
  JetStreamApiCodes,
  JetStreamApiError,
  type JetStreamClient,
  type JetStreamManager,
  jetstream,
  jetstreamManager,
} from '@nats-io/jetstream';
import {
  AuthorizationError,
  type ConnectionOptions,
  connect,
  InvalidArgumentError,
  type NatsConnection,
  PermissionViolationError,
} from '@nats-io/transport-node';
import { errorText, InputError, MalformedMessage } from '@sysranger/protocol';
import type { Log } from '@sysranger/runtime';
import { sleep, systemClock } from '@sysranger/runtime';

const REQUEST_TIMEOUT_MS = 4000;
const RETRY_MS = 500;
const RECONNECT_MS = 1000;
/** The client closes a connection after two missed pings, so a dead one is noticed within 30 seconds. */
const PING_MS = 10_000;
const REPEAT_WARNING_MS = 60_000;
/** How often a link that is not `patient` tries a request: enough to outlast the election of a stream's leader. */
const IMPATIENT_TRIES = 4;
const MESSAGE_TOO_LARGE = 10054;

export interface Session {
  connection: NatsConnection;
  jetstream: JetStreamClient;
  manager: JetStreamManager;
}

export interface LinkOptions {
  /** The servers, and how to prove who we are. */
  connection: ConnectionOptions & { servers: string[] };
  log: Log;
  /** Whether to wait for the bus for ever, as a service does. An operator's command gives up instead. */
  patient: boolean;
  /** Makes the streams. It is called before the first request, and again whenever one turns out to be missing. */
  setUp?(session: Session): Promise<void>;
}

/**
 * Work was abandoned because this process is stopping or another has taken over. Nothing is wrong with the message that
 * was being handled, and it will be delivered again, here or to another process.
 */
export class Interrupted extends Error {}

export function hasCode(error: unknown, ...codes: number[]): boolean {
  return error instanceof JetStreamApiError && codes.includes(error.code);
}

export function isConflict(error: unknown): boolean {
  return hasCode(error, JetStreamApiCodes.StreamWrongLastSequence, JetStreamApiCodes.StreamWrongLastSequenceUnknown);
}

export function isForbidden(error: unknown): boolean {
  return [error, (error as Error | undefined)?.cause].some((one) => one instanceof PermissionViolationError);
}

function isStreamMissing(error: unknown): boolean {
  // The client throws this when nothing answers on a subject. It does not export the class, so we match the name.
  return (error as Error).name === 'JetStreamNotEnabled' || hasCode(error, JetStreamApiCodes.StreamNotFound);
}

function isTooLarge(error: unknown): boolean {
  return (
    hasCode(error, MESSAGE_TOO_LARGE) || (error instanceof InvalidArgumentError && /max_payload/.test(error.message))
  );
}

function explain(error: unknown): string {
  if (error instanceof AuthorizationError)
    return 'the server refuses these credentials; check --creds, and after "fleet add-host" send nats-server SIGHUP';
  if (isForbidden(error)) return `these credentials are not for this role or host (${errorText(error)})`;
  if (isStreamMissing(error))
    return 'no stream answers; JetStream must be on and have a quorum, and an evaluator or notifier makes the streams';
  const text = errorText(error);
  return /certificate/.test(text) ? `${text}; give --creds from "fleet init", or --tls-ca` : text;
}

/** A connection to NATS that reconnects by itself, and can retry a request until it succeeds. */
export class Link {
  /**
   * Counts connections and disconnections, so that a caller can tell whether there was a break since it last looked.
   */
  changes = 0;
  /** When a request last succeeded, by the monotonic clock. */
  workedAt = systemClock.elapsed();
  private session?: Session;
  private connected = false;
  private failure?: Error;
  private prepared?: Promise<void>;
  private readonly warned = new Map<string, number>();
  private readonly closing = new AbortController();
  private change = Link.signal();

  constructor(private readonly options: LinkOptions) {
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
      throw isTooLarge(error) ? new MalformedMessage('it is too large for the bus') : error;
    }
  }

  /**
   * Retries a request until it succeeds, or a few times if the link is not `patient`. The request must be safe to
   * repeat, since one that timed out may have been carried out.
   */
  async persist<T>(request: (session: Session) => Promise<T>, signal?: AbortSignal): Promise<T> {
    const { patient } = this.options;
    for (let tries = 1; ; tries++) {
      try {
        return await this.attempt(request, signal);
      } catch (error) {
        if (error instanceof Interrupted || error instanceof MalformedMessage) throw error;
        if (!patient && error instanceof InputError) throw error;
        if (!patient && (tries === IMPATIENT_TRIES || isForbidden(error))) throw new InputError(this.describe(error));
        if (patient && tries > 1) this.warn(error);
        await sleep(systemClock, RETRY_MS * (1 + Math.random()));
      }
    }
  }

  /** Logs a failure that will be tried again, but not the same one over and over. */
  warn(error: unknown): void {
    const [text, now] = [this.describe(error), systemClock.elapsed()];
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
    return `cannot use the bus at ${this.options.connection.servers.join(',')}: ${explain(error)}`;
  }

  private setConnected(connected: boolean): void {
    const { change } = this;
    [this.connected, this.change] = [connected, Link.signal()];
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
    const connection = await connect({
      ...this.options.connection,
      reconnect: false,
      timeout: REQUEST_TIMEOUT_MS,
      pingInterval: PING_MS,
      // A cluster advertises its servers' addresses as it sees them, and a host often cannot reach those.
      ignoreClusterUpdates: true,
      noAsyncTraces: true,
    });
    const options = { timeout: REQUEST_TIMEOUT_MS, checkAPI: false };
    const manager = await jetstreamManager(connection, options);
    this.session = { connection, manager, jetstream: jetstream(connection, options) };
    return connection;
  }
}
