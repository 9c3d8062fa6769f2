import { setMaxListeners } from 'node:events';
import type { Service } from '@sysranger/grammar';
import { formatDuration, matcherFor, type Protocol } from '@sysranger/grammar';
import { fetchSecret } from '@sysranger/host';
import { errorText, printable, shorten } from '@sysranger/protocol';
import { systemClock, within } from '@sysranger/runtime';
import { RESOLVING } from './addresses.ts';
import { type Attempt, CannotProbe } from './attempt.ts';
import { connectTo } from './connect.ts';
import { Conversation, quoteAnswer } from './conversation.ts';
import { databaseProtocols } from './database-protocols.ts';
import { dnsExchange, type Exchange, exchangeDatagrams, ntpExchange } from './datagrams.ts';
import { probeHttp } from './http.ts';
import { ping } from './ping.ts';
import { type StreamProbe, textProtocols } from './text-protocols.ts';

const DEFAULT_TIMEOUT = 5;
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
  /** Seconds, or null if it is down. */
  time: number | null;
  status: number | null;
  expires: number | null;
  /** Why it is down, or null if it is up. */
  error: string | null;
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
  await ((protocol && streamProbes[protocol]) || followDialogue)(talk, service);
}

function reasonFor(error: unknown): string {
  const { code = '' } = error as NodeJS.ErrnoException;
  if (error instanceof CannotProbe || LOCAL_ERROR_CODES.has(code)) throw error;
  return (
    REASONS[code] ?? (code.startsWith('HPE_') ? 'its answer is not HTTP' : shorten(printable(errorText(error)), 300))
  );
}

async function probeOnce(service: Service, path?: string): Promise<ProbeResult> {
  const { timeout = DEFAULT_TIMEOUT } = service;
  const [hangUp, started] = [new AbortController(), performance.now()];
  setMaxListeners(0, hangUp.signal);
  let time: number | undefined;
  const attempt: Attempt = {
    ...{ service, path, signal: hangUp.signal, waitingFor: 'answer' },
    reveal: (secret) => fetchSecret(secret).catch((error) => Promise.reject(new CannotProbe(errorText(error)))),
    hasSucceeded(seconds = (performance.now() - started) / 1000) {
      time ??= Math.round(seconds * 10_000) / 10_000;
    },
  };
  const asked = ask(attempt, timeout * 1000).then(() => attempt.hasSucceeded(), reasonFor);
  const failure = await within(systemClock, timeout * 1000, asked).finally(() => hangUp.abort());
  const { status = null, expires = null, waitingFor } = attempt;
  if (time !== undefined) return { time, status, expires, error: null };
  const late = `there was no ${waitingFor} within ${formatDuration(timeout)}`;
  // A name server that is slow says nothing about the service.
  if (!failure && waitingFor === RESOLVING) throw new CannotProbe(late);
  return { time: null, status, expires, error: failure || late };
}

/** Throws if we could not find out. With `wantsExpiry`, a port that has no protocol is also tried with TLS, for its certificate. */
export async function probe(
  service: Service,
  { path, wantsExpiry }: { path?: string; wantsExpiry?: boolean } = {},
): Promise<ProbeResult> {
  const { at, protocol, dialogue } = service;
  if (!wantsExpiry || at.transport !== 'tcp' || protocol || dialogue) return probeOnce(service, path);
  const withTls: Service = { ...service, at: { ...at, transport: 'tls' }, insecure: true };
  const [result, { expires }] = await Promise.all([probeOnce(service, path), probeOnce(withTls, path)]);
  return { ...result, expires };
}
