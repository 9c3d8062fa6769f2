import { closeSync, lstatSync, openSync, readdirSync, readSync, renameSync, rmSync } from 'node:fs';
import { join, parse } from 'node:path';
import { MAGIC } from './container.ts';

function looksLikeRecording(path: string): boolean {
  const descriptor = openSync(path, 'r');
  const start = Buffer.alloc(6);
  readSync(descriptor, start);
  closeSync(descriptor);
  return start.subarray(0, MAGIC.length).equals(MAGIC) || start.toString() === '{"at":';
}

/**
 * Frees a name for a new recording. `day.avro` becomes `day.1.avro`, the next time `day.2.avro`, and so on.
 * Returns the new name of what was there. With `keep`, only so many of the numbered ones stay.
 */
export function rotate(path: string, keep?: number): string | undefined {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats) return undefined;
  if (!stats.isFile() || (stats.size > 0 && !looksLikeRecording(path)))
    throw new Error('it is there already, and is not a recording');
  if (stats.size === 0) return void rmSync(path);

  const { dir, name, ext } = parse(path);
  const numbered = (number: number): string => join(dir, `${name}.${number}${ext}`);
  const numbers = readdirSync(dir || '.')
    .map((entry) => [entry, Number.parseInt(entry.slice(name.length + 1), 10)] as const)
    .flatMap(([entry, number]) => (number > 0 && join(dir, entry) === numbered(number) ? number : []))
    .sort((a, b) => a - b);
  const next = (numbers.at(-1) ?? 0) + 1;
  renameSync(path, numbered(next));
  for (const old of keep ? [...numbers, next].slice(0, -keep) : []) {
    if (lstatSync(numbered(old)).isFile() && looksLikeRecording(numbered(old))) rmSync(numbered(old));
  }
  return numbered(next);
}
