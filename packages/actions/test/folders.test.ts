import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const SOURCE = fileURLToPath(new URL('../src', import.meta.url));

/** The other folders that each folder may import. Only the files at the top of src/ may import them all. */
const ALLOWED = {
  model: [],
  history: [],
  operator: ['history'],
  repair: ['model', 'history', 'operator'],
  report: ['model', 'history'],
  deliver: ['model', 'history', 'report'],
  decide: ['model', 'history', 'operator', 'report'],
};

/** Each import that leaves the folder, those of types too, with the folder or top-level file that it reaches. */
function importsOf(folder) {
  const files = readdirSync(join(SOURCE, folder), { recursive: true }).filter((file) => file.endsWith('.ts'));
  const imports = files.flatMap((name) => {
    const file = join(folder, name);
    const paths = readFileSync(join(SOURCE, file), 'utf8').matchAll(/(?:from |import[ (])'(\.[^']+)'/g);
    return Array.from(paths, ([, path]) => ({ file, reaches: join(dirname(file), path).split(sep)[0] }));
  });
  return imports.filter(({ reaches }) => reaches !== folder);
}

test('every folder is listed', () => {
  const files = readdirSync(SOURCE, { recursive: true }).filter((file) => file.endsWith('.ts') && file.includes(sep));
  expect(new Set(files.map((file) => file.split(sep)[0]))).toEqual(new Set(Object.keys(ALLOWED)));
});

test.each(Object.keys(ALLOWED))('%s/ imports only the folders that it may', (folder) => {
  expect(importsOf(folder).filter(({ reaches }) => !ALLOWED[folder].includes(reaches))).toEqual([]);
});

test('a folder may import only those listed above it, so there is no circle', () => {
  const order = Object.keys(ALLOWED);
  for (const [index, folder] of order.entries())
    expect(order.slice(0, index)).toEqual(expect.arrayContaining(ALLOWED[folder]));
});
