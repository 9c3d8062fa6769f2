import { createHash } from 'node:crypto';

export function shorten(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 1).replace(/[\ud800-\udbff]$/, '')}…`;
}

export function plural(count: number, noun: string, many: string = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : many}`;
}

/** ISO 8601 in UTC, with a fraction only where there is one. */
export function isoTime(at: number): string {
  return new Date(at).toISOString().replace('.000Z', 'Z');
}

/** The same parts always give the same id. */
export function deriveId(...parts: unknown[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 24);
}

export function errorText(error: unknown): string {
  return error instanceof Error ? error.message || String((error as NodeJS.ErrnoException).code) : String(error);
}

/** A mistake in the user's input. Its message says all that they need, so it is shown without a stack trace. */
export class InputError extends Error {}

/** Options that make no sense together. The command exits with status 2. */
export class UsageError extends InputError {}
