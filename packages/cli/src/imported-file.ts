import { describeFileError, readTextFile } from '@sysranger/host';
import { InputError } from '@sysranger/protocol';
import { terminal } from './terminal.ts';

const MAX_BYTES = 2 ** 20;

/** The text of another monitor's configuration. */
export async function readImportedFile(file: string): Promise<string> {
  const onGuess = (guess: string): void => terminal.warn(`${file} ${guess}`);
  const text = await readTextFile(file, { maxBytes: MAX_BYTES, onGuess }).catch((error) => {
    throw new InputError(`cannot read ${file}: ${describeFileError(error)}`);
  });
  if (!text.trim()) throw new InputError(`${file} is empty`);
  return text;
}
