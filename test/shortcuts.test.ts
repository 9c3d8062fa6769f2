import { readFileSync } from 'node:fs';
import { setPriority } from 'node:os';
import avro from 'avsc';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { compile } from '../packages/evaluator/src/compile.ts';
import { evaluate } from '../packages/evaluator/src/evaluate.ts';
import { matcherFor } from '../packages/grammar/src/index.ts';
import { simpleMatcher } from '../packages/grammar/src/simple-patterns.ts';
import { openHost } from '../packages/host/src/index.ts';
import {
  decodeInstances,
  groupByBucket,
  instanceKey,
  schemaOf,
  splitSnapshot,
} from '../packages/protocol/src/index.ts';
import { programOf, ruleset } from './support/rig.ts';
import { sandbox, start } from './support/sandbox.ts';

// Each quick way to a result must give what the plain way does.

const textOf = (...pieces) => fc.array(fc.constantFrom(...pieces), { maxLength: 6 }).map((some) => some.join(''));

test('a simple pattern matches what the regular expression engine does', () => {
  const patterns = textOf('a', 'b', 'ab', '.*', '|', '\\.', '\\|', '\\\\', '\\', '.', '*', '-', '?').filter(
    simpleMatcher,
  );
  const values = fc.array(textOf('a', 'b', '.', '|', '\\', '\n', '-'), { minLength: 20, maxLength: 20 });
  const agree = (pattern, texts) =>
    expect(texts.map(simpleMatcher(pattern))).toEqual(texts.map(matcherFor('regex', `(?:${pattern})`)));
  fc.assert(
    fc.property(patterns, values, (...both) => void agree(...both)),
    { seed: 1, numRuns: 1000 },
  );
});

const orNull = (arbitrary) => fc.option(arbitrary, { freq: 4 });

test("our reader of instances reads what avsc's does", () => {
  const plain = avro.Type.forSchema(schemaOf('process'));
  const text = orNull(fc.oneof(textOf('a', 'b', 'é', 'Ã©'), fc.string({ unit: 'grapheme', maxLength: 40 })));
  const whole = orNull(fc.integer({ min: -(2 ** 51), max: 2 ** 51 }));
  const processes = fc.array(
    fc.record({
      pid: fc.nat(),
      start: whole,
      name: text,
      cmd: text,
      kernel: orNull(fc.boolean()),
      cpu: orNull(fc.double()),
    }),
  );
  const agree = (instances) => {
    const records = instances.map((one) => plain.toBuffer(one));
    expect(decodeInstances('process', Buffer.concat(records))).toEqual(
      records.map((one) => ({ ...plain.fromBuffer(one) })),
    );
  };
  fc.assert(fc.property(processes, agree), { seed: 1, numRuns: 300 });
});

test('shortlists of rules, and instances that are never encoded, change no result', () => {
  const call = fc.constantFrom(
    ...['name(a)', 'name(a.*, !ab)', 'not name(b)', 'user(ann)', 'user(1000)', 'cpu(gt,50)', 'cpu(lt,20) or name(b)'],
    ...['for(1m)', '[ name(b) nice ]', 'size(+1)'],
  );
  const rule = fc.tuple(fc.array(call, { minLength: 1, maxLength: 3 }), fc.constantFrom('log', 'log continue', ''));
  const process = fc.record({
    name: fc.constantFrom('a', 'ab', 'b', null),
    user: fc.constantFrom('ann', 'bob', null),
    uid: fc.constantFrom(1000, 1001, null),
    cpu: fc.constantFrom(0, 99, null),
  });
  const agree = (rules, some) => {
    const program = compile(programOf(ruleset('process', ...rules.map((one) => one.flat().join(' ')))));
    const heading = { host: 'h', collector: 'process', at: 0, every: null, facts: {} };
    const snapshot = { ...heading, instances: some.map((one, pid) => ({ ...one, pid })) };
    // An instance that is traced is put to every rule.
    const traced = snapshot.instances.map((one) => instanceKey(heading, one));
    const plain = evaluate(program, { ...splitSnapshot(snapshot)[0], heading, watch: { traced, exemptions: true } });
    const quick = evaluate(program, { heading, buckets: groupByBucket(snapshot), watch: { exemptions: true } });
    expect(quick).toEqual({ ...plain, traces: [] });
  };
  const rules = fc.array(rule, { minLength: 3, maxLength: 8 });
  fc.assert(fc.property(rules, fc.array(process, { minLength: 12 }), agree), { seed: 1, numRuns: 200 });
});

test('a process that sleeps is not read again, yet a renice, a new parent and an exec all show', async () => {
  const box = sandbox();
  const [first, second] = [box.alias('/bin/sh'), box.alias('/bin/sleep')];
  const script = `exec 3<&0; ./${first} -c 'read line; exec ./${second} 300' <&3 & echo $!; wait`;
  const parent = start('/bin/sh', ['-c', script], { cwd: box.dir, stdio: 'pipe' });
  await expect.poll(() => parent.stdout).toMatch(/\n/);
  const pid = Number(parent.stdout);
  onTestFinished(() => process.kill(pid, 'SIGKILL'));
  const { source } = openHost();
  const scan = async () => (await source.processes()).processes.find((one) => one.pid === pid);
  const untilAsleep = (name) =>
    expect.poll(async () => [await scan(), await scan()]).toSatisfy(([a, b]) => a === b && a.name === name);

  await untilAsleep(first);
  parent.stdin.write('\n');
  await untilAsleep(second);
  setPriority(pid, 19);
  expect(await scan()).toMatchObject({ nice: 19, ppid: parent.pid, cmd: `./${second} 300` });
  parent.kill('SIGKILL');
  const parentOf = () => Number(readFileSync(`/proc/${pid}/stat`, 'utf8').split(' ')[3]);
  await expect.poll(() => parent.running).toBe(false);
  expect((await scan()).ppid).toBe(parentOf());
});
