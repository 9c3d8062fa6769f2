import { Mistake, type Report, type Span } from '../parse/diagnostics.ts';
import type { Call, Text } from '../parse/syntax.ts';
import { wholeText } from './arguments.ts';

export function refuseVariables(given: Text): void {
  if (!/\$[a-z_{]/i.test(given.text)) return;
  const hint = 'Name it outright. Without a target, kill and signal act on the instance.';
  throw new Mistake(given, 'programs and targets take no variables', hint);
}

/** Accepts a name to look up in PATH, a full path, or a "./" or "../" path, which is relative to the rules file. */
export function readProgram(text: string, span: Span, report: Report): string {
  if (/^\.\.?\//.test(text)) return report.resolve(span, text);
  if (text && !/^-|^[^/].*\//.test(text)) return text;
  throw new Mistake(span, 'this is not a program', 'Write a name, a full path, or a path that begins with "./".');
}

const WORD = /(?:\\.|["“”][^"“”]*["“”]|['‘’][^'‘’]*['‘’]|[^\s\\"“”'‘’])+/gs;
const QUOTING = /\\(.)|["“”]([^"“”]*)["“”]|['‘’]([^'‘’]*)['‘’]/gs;

/** Splits a command into words at spaces, honouring quotes and backslashes. The command is run without a shell. */
export function readWords(call: Call, report: Report): string[] {
  const text = wholeText(call);
  refuseVariables({ ...call.inside, text });
  if (text.replace(WORD, '').trim())
    throw new Mistake(call.inside, 'a quote in this command is never closed', 'Close it.');
  const written = text.match(WORD) ?? [];
  const operator = written.find((word) => /^(&&?|\|\|?|;|\d?>.*|<.*)$/.test(word));
  if (operator) {
    throw new Mistake(
      call.inside,
      `this command runs without a shell, so "${operator}" means nothing`,
      'Put the commands in a script.',
    );
  }
  const [program = '', ...args] = written.map((word) => word.replace(QUOTING, '$1$2$3'));
  return [readProgram(program, call.inside, report), ...args];
}
