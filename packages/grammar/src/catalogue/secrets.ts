import { Mistake, type Report } from '../parse/diagnostics.ts';
import type { Argument } from '../parse/syntax.ts';
import type { Secret } from '../program/secret.ts';
import { literal, readPath } from './arguments.ts';

// No message here repeats the argument, which may be a secret.

export const SECRET_HINT = 'Write env:NAME or file:/path, and keep the secret there.';

export function readSecret(given: Argument): Secret {
  if (/^file:/i.test(given.text)) return { from: 'file', path: readPath({ ...given, text: given.text.slice(5) }) };
  if (!/^env:/i.test(given.text)) return { from: 'text', text: literal(given) };
  const name = given.text.slice(4);
  if (/^[a-z_]\w*$/i.test(name)) return { from: 'env', name };
  throw new Mistake(given, 'this is not the name of an environment variable', 'Write, for example, env:SLACK_URL.');
}

/**
 * `problemOf` says what is wrong with a URL, if anything. A URL from `env:` or `file:` is checked only when it is used.
 */
export function readUrl(given: Argument, report: Report, problemOf: (url: string) => string | undefined): Secret {
  const secret = readSecret(given);
  if (secret.from !== 'text') return secret;
  const problem = problemOf(secret.text);
  if (problem) throw new Mistake(given, 'this URL cannot be used', problem);
  if (new URL(secret.text).password) report.warn(given, 'this puts a password in the rules file', SECRET_HINT);
  return secret;
}

export function webhookUrlProblem(text: string): string | undefined {
  return /^https?:\/\//i.test(text) && URL.canParse(text) ? undefined : 'Write an http:// or https:// URL.';
}

export function smtpUrlProblem(text: string): string | undefined {
  const url = /^smtps?:\/\//i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  if (!url?.hostname || url.pathname.length > 1)
    return 'Write smtp://[user@]host[:port], or smtps:// for TLS from the first byte.';
  return /^(\?starttls=(required|off))?$/.test(url.search)
    ? undefined
    : 'The only options are ?starttls=required and ?starttls=off.';
}

export function readPassword(given: Argument): Secret {
  const secret = readSecret(given);
  if (secret.from !== 'text') return secret;
  throw new Mistake(given, 'a password does not belong in the rules file', SECRET_HINT);
}
