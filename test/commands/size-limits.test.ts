import { linkSync, mkdirSync, readFileSync } from 'node:fs';
import { deflateRawSync } from 'node:zlib';
import avro from 'avsc';
import { expect, test } from 'vitest';
import { ruleset } from '../support/rig.ts';
import { COMMAND, ROOT, sandbox, start } from '../support/sandbox.ts';

/** Under caps on the heap, on all memory and on CPU time. Passing one ends it with a signal, and no clear message. */
const capped = (box, ...args) =>
  start(
    'sh',
    [
      '-c',
      'ulimit -t 30; ulimit -d 1500000; exec "$@"',
      'sh',
      process.execPath,
      '--max-old-space-size=256',
      COMMAND,
      ...args,
    ],
    { cwd: box.dir },
  ).ended;

const inRule = (text, collector = 'process') => ruleset(collector, text);

test.each([
  ['a file of 3 MB', () => '#'.repeat(3e6), 'larger than the limit'],
  ['braces 100,000 deep', () => inRule(`${'{'.repeat(1e5)} log ${'}'.repeat(1e5)}`), 'nest more than 64 deep'],
  ['a long pattern', () => inRule(`name(${'a'.repeat(1e6)})`), 'longer than 2000 characters'],
  ['a pattern that unfolds', () => inRule('name(((a{1000}){1000}){1000})'), 'bad pattern'],
  ['a glob that unfolds', () => inRule(`name(/${'{a,b}'.repeat(40)})`, 'file'), 'more than 1000 paths'],
  ['a range that unfolds', () => inRule('name(/{1..999999999})', 'file'), 'more than 1000 paths'],
  ['a glob that backtracks', () => inRule('name(/*a*a*a*a*a*a*b)', 'file'), 'more than 4 stars'],
  ['a line of a million mistakes', () => '; '.repeat(1e6), 'does not belong here'],
  ['a hundred thousand open parentheses', () => 'Rule { x( '.repeat(1e5), 'never closed'],
  ['a hundred thousand messages that are no messages', () => 'message '.repeat(1e5), 'needs a name'],
])('check refuses %s', async (_, make, cause) => {
  const box = sandbox();
  expect(await capped(box, 'check', box.rules(make()))).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(cause),
  });
});

function avroWith(data) {
  const fixture = readFileSync(`${ROOT}/test/stored/recording-1.avro`);
  const [sync, long] = [fixture.subarray(-16), avro.Type.forSchema('long')];
  const packed = deflateRawSync(data, { level: 1 });
  return Buffer.concat([
    fixture.subarray(0, fixture.indexOf(sync) + 16),
    long.toBuffer(1),
    long.toBuffer(packed.length),
    packed,
    sync,
  ]);
}

test.each([
  ['an endless line', () => '/dev/zero', 'longer than the limit'],
  [
    'a block that inflates past the limit',
    (box) => box.write('r', avroWith(Buffer.alloc(2 ** 28 + 1))),
    'larger than the limit',
  ],
  [
    'too many instances',
    (box) => box.write('r', `{"at":1,"host":"h","collector":"system","instances":[${'0,'.repeat(6e5)}0]}`),
    'limit of 500000 instances',
  ],
  // Six empty fields, and then a list of a million pids.
  [
    'too long a list',
    (box) =>
      box.write(
        'r',
        avroWith(Buffer.concat([Buffer.alloc(6), avro.Type.forSchema('long').toBuffer(1e6), Buffer.alloc(2e6)])),
      ),
    'limit of 500000 items',
  ],
])('replay refuses %s', async (_, make, cause) => {
  const box = sandbox();
  expect(await capped(box, 'replay', make(box), '--rules', box.rules(''))).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(cause),
  });
});

test('a snapshot of a glob with too many matches says that it was cut, and still has the files that are named outright', async () => {
  const box = sandbox();
  mkdirSync(box.path('many'));
  const original = box.write('original', '');
  for (let i = 0; i <= 50_000; i++) linkSync(original, box.path(`many/${i}`));
  box.rules(inRule(`name(${box.path('many')}/*, ${original})`, 'file'));
  const { status, stderr, actions } = await capped(box, 'collect', 'file', '--rules', 'site.rules', '--json');
  const [{ facts, instances }] = actions;
  expect([status, facts.cut, instances[0].name]).toEqual([
    1,
    expect.stringMatching(/more than (50000 paths|15s)/),
    original,
  ]);
  expect([instances.length <= 50_001, stderr]).toEqual([true, expect.stringContaining(facts.cut)]);
});
