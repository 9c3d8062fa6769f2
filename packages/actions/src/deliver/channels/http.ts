import type { IncomingMessage } from 'node:http';
import { type Secret, webhookUrlProblem } from '@sysranger/grammar';
import { httpRequest, systemClock, withDeadline } from '@sysranger/runtime';
import { type Delivery, DeliveryError } from './channel.ts';

const DEADLINE_MS = 15_000;
const MAX_ANSWER_BYTES = 4096;
/**
 * The 4xx statuses that are worth another try: refused credentials, which someone can mend; a timeout; "too early"; and
 * too many requests.
 */
const RETRYABLE_STATUSES = new Set([401, 403, 407, 408, 425, 429]);

/** Retry-After is a number of seconds or a date, which is by the server's clock. See RFC 9110, 10.2.3. */
function retryAfter({ headers }: IncomingMessage): number {
  const text = headers['retry-after'] ?? '';
  const serverTime = Date.parse(headers.date ?? '') || Date.now();
  return (/^\d+$/.test(text) ? Number(text) * 1000 : Date.parse(text) - serverTime) || 0;
}

async function readAnswer(response: IncomingMessage): Promise<string> {
  let text = '';
  try {
    for await (const chunk of response) {
      text += chunk;
      // A long answer is dropped, not truncated: truncating could split a secret, which would then escape redaction.
      if (text.length > MAX_ANSWER_BYTES) return '';
    }
  } catch {
    return '';
  }
  return text.trim();
}

async function urlOf({ reveal }: Delivery, secret: Secret): Promise<URL> {
  const text = await reveal(secret);
  if (webhookUrlProblem(text)) throw new Error('its URL is not an http:// or https:// URL');
  return new URL(text);
}

/** Redirects are not followed: the rules alone say where notices go. */
export function postJson(url: URL, payload: unknown, headers: Record<string, string> = {}): Promise<void> {
  return withDeadline(systemClock, DEADLINE_MS, (signal) => post(url, payload, headers, signal));
}

async function post(url: URL, payload: unknown, headers: Record<string, string>, signal: AbortSignal): Promise<void> {
  const response = await httpRequest(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: JSON.stringify(payload),
    signal,
  });
  const status = response.statusCode ?? 0;
  if (status >= 200 && status < 300) return void response.on('error', () => {}).destroy();
  const answer = await readAnswer(response);
  throw new DeliveryError(
    `HTTP ${status}${answer && `: ${answer}`}`,
    status < 500 && !RETRYABLE_STATUSES.has(status),
    retryAfter(response),
  );
}

/** The contact's route for this delivery. Throws if a reload has removed it since the message was queued. */
export function requireRoute({ route }: Delivery): Exclude<NonNullable<Delivery['route']>, { kind: 'address' }> {
  if (!route || route.kind === 'address') throw new DeliveryError('the rules no longer have this route', true);
  return route;
}

export async function routeUrl(delivery: Delivery, fallback?: string): Promise<URL> {
  return urlOf(delivery, requireRoute(delivery).url ?? { from: 'text', text: fallback ?? '' });
}
