import { setMaxListeners } from 'node:events';
import type { Service } from '@sysranger/grammar';
import { formatDuration, matcherFor, type Protocol } from '@sysranger/grammar';
import { fetchSecret } from '@sysranger/host';
import { errorText, printable, shorten } from '@sysranger/protocol';
import { type Clock, systemClock, type Timing } from '@sysranger/runtime';
import { type Attempt, CannotProbe } from './attempt.ts';
import { connectTo } from './connect.ts';
import { Conversation, quoteAnswer } from './conversation.ts';
import { databaseProtocols } from './database-protocols.ts';
import { dnsExchange, type Exchange, exchangeDatagrams, ntpExchange } from './datagrams.ts';
import { probeHttp } from './http.ts';
import { ping } from './ping.ts';
import { ProbeTimer } from './probe-timer.ts';
import { type StreamProbe, textProtocols } from './text-protocols.ts';

const DEFAULT_TIMEOUT = 5;
/** A server may give up on a client that is silent for this long. */
const LONG_STALL_MS = 1000;
/** A response time is known only if the monitor was stalled for at most this share of it. */
const MAX_STALLED_SHARE = 0.1;
/** Errors on the monitor's side, such as running out of descriptors, which say nothing about the service. */
const LOCAL_ERROR_CODES = new Set(['EMFILE', 'ENFILE', 'ENOMEM', 'ENOBUFS', 'EAI_AGAIN', 'EACCES', 'EPERM']);
const REASONS: Record<string, string> = {
  ECONNREFUSED: 'it refuses the connection',
  ECONNRESET: 'it closed the connection before its answer was complete',
  EPIPE: 'it closed the connection before its answer was complete',
  ENOENT: 'its socket does not exist',
  ENOTFOUND: 'its name does not resolve',
  EHOSTUNREACH: 'there is no route to it',
  ENETUNREACH: 'there is no route to it',
  ERR_SSL_WRONG_VERSION_NUMBER: 'its answer is not TLS',
};

export interface ProbeResult {
  /** Seconds. Null if it is down, or if the monitor stalled while it was being timed. */
  time: number | null;
  status: number | null;
  expires: number | null;
  /** Why it is down, or null if it is up. */
  error: string | null;
}

export interface ProbeOptions {
  clock?: Clock;
  /** Where programs are looked for. */
  path?: string;
  /** A port that has no protocol is also tried with TLS, for its certificate. */
  wantsExpiry?: boolean;
  /** A service that could not be timed is probed a second time. */
  wantsTime?: boolean;
  /** The time is only shown, and this once. It is then given with any stall of the monitor in it, rather than not at all. */
  onlyShowsTime?: boolean;
  /** Gives the probe up, and leaves the service unknown. */
  signal?: AbortSignal;
}

const dnsOverTcp: StreamProbe = async (talk) => {
  const { request, isAnswer } = dnsExchange();
  talk.send(String.fromCharCode(0, request.length) + request.toString('latin1'));
  const answer = await talk.read(() => 14);
  if (!isAnswer(Buffer.from(answer.slice(2), 'latin1')))
    throw new Error(`it answered ${quoteAnswer(answer)}, which is not DNS`);
  await talk.close();
};

const hasPattern = (pattern: string, answer: Buffer): boolean => matcherFor('search', pattern)(answer.toString());

const followDialogue: StreamProbe = async (talk, { dialogue = [] }) => {
  for (const step of dialogue) {
    if ('send' in step) talk.send(step.send);
    else
      await talk.read((text) =>
        text && hasPattern(step.expect, Buffer.from(text, 'latin1')) ? text.length : undefined,
      );
  }
  await talk.close();
};

/** Each datagram that is sent, with the `expect` that follows it. */
function exchangesOf({ protocol, dialogue = [] }: Service): Exchange[] {
  if (protocol) return [protocol === 'dns' ? dnsExchange() : ntpExchange()];
  const steps = dialogue[0] && 'send' in dialogue[0] ? dialogue : [{ send: '\n' }, ...dialogue];
  return steps.flatMap((step, i): Exchange[] => {
    if (!('send' in step)) return [];
    const next = steps[i + 1];
    const isAnswer =
      next && 'expect' in next ? (answer: Buffer): boolean => hasPattern(next.expect, answer) : undefined;
    return [{ request: Buffer.from(step.send, 'latin1'), isAnswer }];
  });
}

const streamProbes: Partial<Record<Protocol, StreamProbe>> = {
  ...textProtocols,
  ...databaseProtocols,
  dns: dnsOverTcp,
};

async function ask(attempt: Attempt, timeoutMs: number): Promise<void> {
  const { service } = attempt;
  const { at, protocol } = service;
  if (protocol === 'http') return probeHttp(attempt);
  if (protocol === 'ping' && 'host' in at) return ping(at.host, timeoutMs * 0.9, attempt);
  if (at.transport === 'udp') return exchangeDatagrams(at, exchangesOf(service), attempt);
  const talk = new Conversation(await connectTo(at, attempt), attempt);
  attempt.waitingFor = 'answer as expected';
  const ownProbe = protocol && streamProbes[protocol];
  const converse = ownProbe ?? followDialogue;
  await converse(talk, service);
}

function reasonFor(error: unknown): string {
  const { code = '' } = error as NodeJS.ErrnoException;
  if (error instanceof CannotProbe || LOCAL_ERROR_CODES.has(code)) throw error;
  return (
    REASONS[code] ?? (code.startsWith('HPE_') ? 'its answer is not HTTP' : shorten(printable(errorText(error)), 300))
  );
}

function secondsOf({ elapsed, stalled }: Timing): number | null {
  return stalled > elapsed * MAX_STALLED_SHARE ? null : (elapsed - stalled) / 1000;
}

/** Undefined if it failed while the monitor was mostly stalled, since the stall may be the cause. */
async function probeOnce(
  service: Service,
  { clock = systemClock, path, signal, onlyShowsTime }: ProbeOptions,
): Promise<ProbeResult | undefined> {
  signal?.throwIfAborted();
  const { timeout = DEFAULT_TIMEOUT } = service;
  const hangUp = new AbortController();
  setMaxListeners(0, hangUp.signal);
  const timer = new ProbeTimer(clock);
  let success: { time: number | null } | undefined;
  const attempt: Attempt = {
    ...{ service, path, signal: hangUp.signal, waitingFor: 'answer' },
    prepare: (what, work) => timer.pauseFor(what, work),
    reveal: (secret) =>
      timer
        .pauseFor('content of its secret', () => fetchSecret(secret))
        .catch((error) => Promise.reject(new CannotProbe(errorText(error)))),
    hasSucceeded(measured) {
      const timing = timer.read();
      const seconds = measured ?? secondsOf(timing) ?? (onlyShowsTime ? timing.elapsed / 1000 : null);
      success ??= { time: seconds === null ? null : Math.round(seconds * 10_000) / 10_000 };
    },
  };
  const asked = ask(attempt, timeout * 1000).then(() => attempt.hasSucceeded(), reasonFor);
  const failure = await timer.wait(timeout * 1000, asked, signal).finally(() => hangUp.abort());
  const { status = null, expires = null } = attempt;
  if (success) return { time: success.time, status, expires, error: null };
  if (!failure) signal?.throwIfAborted();
  const late = `there was no ${timer.pausedFor ?? attempt.waitingFor} within ${formatDuration(timeout)}`;
  if (!failure && timer.pausedFor) throw new CannotProbe(late);
  const { elapsed, stalled } = timer.read();
  if (stalled > Math.max(LONG_STALL_MS, elapsed / 2)) return undefined;
  return { time: null, status, expires, error: failure || late };
}

/** Probes a second time if a stall of the monitor has spoilt the first result. */
async function probeAroundStalls(service: Service, options: ProbeOptions): Promise<ProbeResult> {
  const first = await probeOnce(service, options);
  const lacksTime = first?.error === null && first.time === null;
  if (first && !(lacksTime && options.wantsTime)) return first;
  const second = await probeOnce(service, options).catch((error) => first ?? Promise.reject(error));
  const result = second ?? first;
  if (!result) throw new CannotProbe('the monitor was stalled while it waited for the answer');
  return result;
}

/** Throws if we could not find out. */
export async function probe(service: Service, options: ProbeOptions = {}): Promise<ProbeResult> {
  const { at, protocol, dialogue } = service;
  const ownProbe = probeAroundStalls(service, options);
  if (!options.wantsExpiry || at.transport !== 'tcp' || protocol || dialogue) return ownProbe;
  const withTls: Service = { ...service, at: { ...at, transport: 'tls' }, insecure: true };
  const [result, { expires }] = await Promise.all([
    ownProbe,
    probeAroundStalls(withTls, { ...options, wantsTime: false }),
  ]);
  return { ...result, expires };
}
