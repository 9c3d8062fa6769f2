import { linesIn } from '@sysranger/host';
import { InputError, parseSnapshot, type Recorded, shorten } from '@sysranger/protocol';
import type { Bytes } from './bytes.ts';

const MAX_LINE_BYTES = 256 * 2 ** 20;

function isWholeJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Reads the snapshots of a .jsonl recording. A truncated last line gives a warning; any other bad line is an error. */
export async function* readJsonLines(
  path: string,
  bytes: Bytes,
  warn: (text: string) => void,
  customs: readonly string[],
): AsyncGenerator<Recorded> {
  const ignored = new Set<string>();
  let number = 0;
  let snapshots = 0;
  let hasWarned = false;
  const onGuess = (guess: string): void => {
    if (!hasWarned) warn(`${path}:${number + 1} ${guess}`);
    hasWarned = true;
  };
  let truncated: { number: number; error: InputError } | undefined;
  for await (const line of linesIn(bytes.chunks(), MAX_LINE_BYTES, onGuess)) {
    number++;
    // A power cut can leave zeros where the end of the file should be.
    const text = (line.endsWith('\0') ? line.replace(/\0+$/, '') : line).trim();
    if (!text) continue;
    if (truncated) throw truncated.error;
    if (snapshots === 0 && !text.startsWith('{'))
      throw new InputError(`${path} is not a recording: it is neither Avro nor JSON with one snapshot on each line`);
    try {
      const snapshot = parseSnapshot(text, ignored, customs);
      snapshots++;
      yield { snapshot };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      truncated = { number, error: new InputError(`${path}:${number}: ${error.message}`) };
      if (isWholeJson(text) || !text.startsWith('{')) throw truncated.error;
    }
  }
  if (truncated)
    warn(`${path} was cut off in line ${truncated.number}, its last, as by a crash; that line is left out`);
  if (ignored.size > 0)
    warn(`${path} has fields that mean nothing to this release: ${shorten([...ignored].join(', '), 200)}`);
}
