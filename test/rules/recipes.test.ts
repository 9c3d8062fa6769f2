import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { call } from '../support/in-process.ts';
import { ROOT, sandbox } from '../support/sandbox.ts';

// Some recipes kill or restart what they select, so they are only checked and tested here, and never run.

const FOLDER = `${ROOT}/examples/recipes`;
const recipes = readdirSync(FOLDER).filter((name) => name.endsWith('.rules'));

/** Each block of rules in the page, with the file that the link above it names. */
const blocks = Array.from(
  readFileSync(`${ROOT}/docs/recipes.md`, 'utf8').matchAll(/(?:\/recipes\/([\w.-]+)\):\n\n)?```rules\n(.*?)```/gs),
  ([, file, text]) => ({ file, text }),
);

test('docs/recipes.md has one block of rules for each recipe, and no other', () => {
  expect(blocks.map(({ file }) => file).sort()).toEqual([...recipes].sort());
});

describe.each(recipes)('%s', (name) => {
  const path = `${FOLDER}/${name}`;

  test('has no errors or warnings', async () => {
    const { status, stdout, stderr } = await call(sandbox(), 'check', path, '--strict');
    expect(status, stdout + stderr).toBe(0);
  });

  test('passes its Test blocks', async () => {
    const { status, stdout, stderr } = await call(sandbox(), 'test', path);
    expect(status, stdout + stderr).toBe(0);
  });

  test('has a Test block in which it stays quiet', () => {
    expect(readFileSync(path, 'utf8')).toMatch(/^ +expect nothing$/m);
  });

  test('is shown in docs/recipes.md as far as its first Test block', () => {
    const [rules] = readFileSync(path, 'utf8').split('\nTest(');
    expect(blocks.find(({ file }) => file === name)?.text).toBe(rules);
  });
});
