import { RE2JS } from 're2js';

// RE2 compiles a pattern to a graph of instructions. The pattern can match a line only if some path through that graph
// takes no newline and passes its anchors where they can hold. re2js does not export the numbers below.

const OP = { alt: 1, altMatch: 2, emptyWidth: 4, fail: 5, match: 6, rune: 8, oneRune: 9, any: 10, anyButNewline: 11 };
/** The bits of an `emptyWidth` instruction for `^` and `\A`, and for `$` and `\z`. */
const START_ANCHORS = 0b0101;
const END_ANCHORS = 0b1010;
const NEWLINE = 10;

interface Instruction {
  op: number;
  /** The next instruction. An alternation has its other one in `arg`. */
  out: number;
  arg: number;
  /** One character, or the first and last of each range. */
  runes: ArrayLike<number>;
}

interface Graph {
  start: number;
  inst: Instruction[];
}

interface Step {
  at: number;
  /** What the path has passed on this line: some text, a `^`, and a `$`. */
  hasText: boolean;
  hasStart: boolean;
  hasEnd: boolean;
}

interface Allowed {
  newlines: boolean;
  emptyLines: boolean;
}

function nextSteps(step: Step, { op, out, arg, runes }: Instruction, allowed: Allowed): Step[] {
  const next = { ...step, at: out };
  switch (op) {
    case OP.fail:
      return [];
    case OP.alt:
    case OP.altMatch:
      return [next, { ...step, at: arg }];
    case OP.emptyWidth: {
      const isStart = (arg & START_ANCHORS) !== 0;
      if (isStart && step.hasText) return [];
      return [{ ...next, hasStart: step.hasStart || isStart, hasEnd: step.hasEnd || (arg & END_ANCHORS) !== 0 }];
    }
    case OP.rune:
    case OP.oneRune:
    case OP.any:
    case OP.anyButNewline: {
      const isClass = op === OP.rune || op === OP.oneRune;
      if (isClass && Array.from(runes).every((rune) => rune === NEWLINE))
        return allowed.newlines ? [{ at: out, hasText: false, hasStart: false, hasEnd: false }] : [];
      return step.hasEnd ? [] : [{ ...next, hasText: true }];
    }
    default:
      return [next];
  }
}

function canMatch({ start, inst }: Graph, allowed: Allowed): boolean {
  const seen = new Set<string>();
  const waiting: Step[] = [{ at: start, hasText: false, hasStart: false, hasEnd: false }];
  for (let step = waiting.pop(); step; step = waiting.pop()) {
    const instruction = inst[step.at];
    const key = [step.at, step.hasText, step.hasStart, step.hasEnd].join();
    if (!instruction || seen.has(key)) continue;
    seen.add(key);
    if (instruction.op !== OP.match) waiting.push(...nextSteps(step, instruction, allowed));
    else if (allowed.emptyLines || step.hasText || !step.hasStart || !step.hasEnd) return true;
  }
  return false;
}

/** Why a valid pattern of `match` can be found in no line of a log, or undefined if it can. */
export function whyNoLineMatches(pattern: string): 'newline' | 'anchor' | 'empty' | undefined {
  // Most patterns have no anchor and no escape, and need not be compiled again.
  if (!/[\\^$]/.test(pattern)) return undefined;
  const graph: Graph = RE2JS.compile(pattern).re2().prog;
  if (canMatch(graph, { newlines: false, emptyLines: false })) return undefined;
  if (canMatch(graph, { newlines: false, emptyLines: true })) return 'empty';
  return canMatch(graph, { newlines: true, emptyLines: true }) ? 'newline' : 'anchor';
}
