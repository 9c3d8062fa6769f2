import { Mistake } from './diagnostics.ts';
import type { MessageSyntax } from './syntax.ts';

export interface ScannedMessage {
  message?: MessageSyntax;
  end: number;
  mistake?: Mistake;
}

const KEYWORD = /message(?![\w-])/iy;
const HEADING = /message\s+([\w.-]+)\s*<<[^\S\n]*(\w+)([^\n]*)/diy;

/** Reads a whole `Message NAME <<TAG … TAG`, if one begins here. Its text is not made of tokens. */
export function scanMessage(text: string, start: number): ScannedMessage | undefined {
  KEYWORD.lastIndex = start;
  if (!KEYWORD.test(text)) return undefined;
  HEADING.lastIndex = start;
  const heading = HEADING.exec(text);
  const [, name, tag, rest] = heading ?? [];
  if (!heading || !name || !tag || rest === undefined) {
    const span = { start, end: KEYWORD.lastIndex };
    const mistake = new Mistake(span, 'a message needs a name and a tag', 'Begin it as: Message NAME <<EOF');
    // Parsing the message's body as rules would only add errors, so resume at the next line that looks like a block.
    const next = text.slice(span.end).search(/^\s*(config|ruleset|message|contact|daemon|protect)\b/im);
    return { end: next < 0 ? text.length : span.end + next, mistake };
  }

  const headingEnd = HEADING.lastIndex;
  const nameStart = heading.indices?.[1]?.[0] ?? start;
  const found = (from: number, to: number, end: number): ScannedMessage => ({
    message: {
      name: { text: name, start: nameStart, end: nameStart + name.length },
      body: { text: text.slice(from, to), start: from, end: to },
    },
    end,
  });

  const restStart = headingEnd - rest.trimStart().length;
  const sameLine = new RegExp(`(?:\\s|<<)${tag}\\s*(?:#.*)?$`).exec(rest);
  if (sameLine) {
    const body = rest.slice(0, sameLine.index).trim();
    return found(restStart, restStart + body.length, headingEnd);
  }

  const bodyStart = /^\s*(#|$)/.test(rest) ? headingEnd + 1 : restStart;
  const closing = new RegExp(`\\n[^\\S\\n]*(?:<<)?${tag}[^\\S\\n]*(?=\\n|$)`, 'gi');
  closing.lastIndex = headingEnd;
  const close = closing.exec(text);
  if (close) return found(bodyStart, Math.max(bodyStart, close.index), closing.lastIndex);

  const span = { start, end: headingEnd - rest.length };
  const mistake = new Mistake(span, `the message ${name} never ends`, `End it with a line that holds only ${tag}.`);
  return { ...found(headingEnd, headingEnd, text.length), mistake };
}
