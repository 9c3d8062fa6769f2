type Matcher = (value: string) => boolean;

/** Plain characters and escaped punctuation. */
const LITERAL = /^(?:[\w /:=@,-]|\\[!-/:-@[-^`{-~])*$/;

function piecesMatcher([first = '', ...middle]: string[]): Matcher {
  const last = middle.pop();
  if (last === undefined) return (value) => value === first;
  return (value) => {
    if (!value.startsWith(first)) return false;
    let end = first.length;
    for (const piece of middle) {
      const found = value.indexOf(piece, end);
      if (found < 0) return false;
      end = found + piece.length;
    }
    return value.length - last.length >= end && value.endsWith(last);
  };
}

/**
 * Most regular expressions in rules are only text, ".*" and "|". Those need no engine, and match a whole value many
 * times faster without one. Undefined for any other.
 */
export function simpleMatcher(regex: string): Matcher | undefined {
  // An escaped "|" or ".*" is split here too. That leaves a backslash at the end of a piece, so the piece fails the
  // LITERAL test and the pattern goes to the full engine.
  const alternatives = regex.split('|').map((one) => one.split('.*'));
  if (!alternatives.flat().every((piece) => LITERAL.test(piece))) return undefined;
  const matchers = alternatives.map((pieces) => piecesMatcher(pieces.map((piece) => piece.replace(/\\(.)/g, '$1'))));
  return matchers.length === 1 ? matchers[0] : (value) => matchers.some((matches) => matches(value));
}
