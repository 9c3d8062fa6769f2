import { isTime, parseTypedTime } from '@sysranger/protocol';
import { parseDuration } from './units.ts';

// What an operator types for a new silence, on the command line or in the console.

/** Reads when a silence is to begin: a time, or a duration from now. Returns what is wrong with it as `problem`. */
export function readSilenceStart(text: string, now: number): { from: number } | { problem: string } {
  if (/^now$/i.test(text.trim())) return { from: now };
  // A bare number could be an hour of the day as well as seconds.
  const seconds = /[a-z]\s*$/i.test(text) ? parseDuration(text.trim().replace(/^(\+|in\s+)/i, '')) : undefined;
  const from = seconds === undefined ? parseTypedTime(text, now, 'future') : now + seconds * 1000;
  if (from === undefined || !isTime(from))
    return {
      problem: `takes a time such as 22:00, "sat 02:00" or 2026-01-05T10:00Z, or a delay such as 2h, and "${text}" is not one`,
    };
  return from < now ? { problem: `${text} has passed already. Leave it out to begin at once` } : { from };
}

/** Tidies `NAME` or `NAME=VALUE` as the options file's reader does. Undefined if it is neither. */
export function readOptionFilter(text: string): string | undefined {
  const [, name, value] = /^\s*(\w[\w.-]*)\s*(?:=\s*(.*?)\s*)?$/.exec(text) ?? [];
  if (name === undefined || value === '') return undefined;
  if (value === undefined) return name.toLowerCase();
  return `${name.toLowerCase()}=${value.replace(/^["'“‘](.+)["'”’]$/, '$1')}`;
}
