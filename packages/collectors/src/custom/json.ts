import { shorten, type Value } from '@sysranger/protocol';

const MAX_DEPTH = 4;

/** `{"pool": {"size": 5}}` has the field `pool.size`, and `{"disks": [7]}` the field `disks.0`. */
function flatten(object: object, prefix: string, depth: number): [string, Value][] {
  return Object.entries(object).flatMap(([name, value]): [string, Value][] => {
    if (typeof value !== 'object' || value === null) return [[prefix + name, value]];
    return depth < MAX_DEPTH ? flatten(value, `${prefix}${name}.`, depth + 1) : [];
  });
}

function parseWhole(text: string): unknown[] | undefined {
  try {
    return [JSON.parse(text)].flat();
  } catch {
    return undefined;
  }
}

/** An array of objects, one object, or one on each line. */
export function parseJsonOutput(text: string, onBadLine: (why: string) => void): Record<string, Value>[] {
  const byLine = (line: string, index: number): unknown[] => {
    const items = line.trim() ? parseWhole(line) : [];
    if (!items) onBadLine(`line ${index + 1} of its output is not JSON: ${shorten(line, 80)}`);
    return items ?? [];
  };
  return (parseWhole(text) ?? text.split('\n').flatMap(byLine)).map((item, index) => {
    if (typeof item !== 'object' || item === null) throw new Error(`item ${index + 1} of its output is not an object`);
    return Object.fromEntries(flatten(item, '', 1));
  });
}
