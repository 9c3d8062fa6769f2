import { readFileSync } from 'node:fs';
import { setPriority } from 'node:os';
import { deflateRawSync } from 'node:zlib';
import avro from 'avsc';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { compile } from '../../packages/evaluator/src/compile.ts';
import { evaluate } from '../../packages/evaluator/src/evaluate.ts';
import { LastBuckets } from '../../packages/evaluator/src/last-buckets.ts';
import { withEvaluated } from '../../packages/evaluator/src/memory.ts';
import { matcherFor } from '../../packages/grammar/src/index.ts';
import { simpleMatcher } from '../../packages/grammar/src/program/simple-patterns.ts';
import { openHost } from '../../packages/host/src/index.ts';
import { GroupMembers } from '../../packages/host/src/procfs/group-members.ts';
import { recordsWriter } from '../../packages/protocol/src/avro.ts';
import {
  compressBatch,
  decode,
  decodeInstances,
  encode,
  groupByBucket,
  instanceKey,
  schemaOf,
  splitSnapshot,
} from '../../packages/protocol/src/index.ts';
import { programOf, ruleset } from '../support/rig.ts';
import { sandbox, start } from '../support/sandbox.ts';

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

test("our reader and writer of instances agree with avsc's", () => {
  const plain = avro.Type.forSchema(schemaOf('process'));
  const text = orNull(
    fc.oneof(
      textOf('a', 'b', 'é', 'Ã©'),
      fc.string({ unit: 'grapheme', maxLength: 40 }),
      fc.constantFrom('x'.repeat(64), 'é'.repeat(9000)),
    ),
  );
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
    expect(recordsWriter(schemaOf('process'), Infinity)(instances).equals(Buffer.concat(records))).toBe(true);
    expect(decodeInstances('process', Buffer.concat(records))).toEqual(
      records.map((one) => ({ ...plain.fromBuffer(one) })),
    );
  };
  fc.assert(fc.property(processes, agree), { seed: 1, numRuns: 300 });
});

test('shortlists of rules, and instances that are never encoded, change no result', () => {
  const call = fc.constantFrom(
    ...['name(a)', 'name(a.*, !ab)', 'not name(b)', 'user(ann)', 'user(1000)', 'cpu(gt,50)', 'cpu(lt,20) or name(b)'],
    ...[
      'for(1m)',
      '[ name(b) nice ]',
      'size(+1)',
      'not cpu(gt,50) or { name(a) uid(lt,1001) }',
      'member(ann)',
      'host(h) or during(mon)',
    ],
  );
  const rule = fc.tuple(fc.array(call, { minLength: 1, maxLength: 3 }), fc.constantFrom('log', 'log continue', ''));
  const process = fc.record({
    name: fc.constantFrom('a', 'ab', 'b', null),
    user: fc.constantFrom('ann', 'bob', null),
    uid: fc.constantFrom(1000, 1001, null),
    size: fc.constantFrom(5, null),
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

test('growth is what the whole history gives, although a steady value is not written down again', () => {
  const program = compile(programOf(ruleset('process', 'size(+1) log continue', 'size(+1/3m) log')));
  const steps = fc.array(fc.array(fc.constantFrom(0, 0, 0, 0, 0, 0, 7, -7), { minLength: 30, maxLength: 30 }), {
    minLength: 1,
    maxLength: 3,
  });
  const agree = (changes) => {
    const sizeAt = (pid, turn) => changes[pid].slice(0, turn + 1).reduce((sum, one) => sum + one, 1000);
    let [memory, evaluatedAt] = [];
    for (let turn = 0; turn < 30; turn++) {
      const heading = { host: 'h', collector: 'process', at: turn * 30_000, every: 30, facts: {} };
      const instances = changes.map((_, pid) => ({ pid, size: sizeAt(pid, turn) }));
      const result = evaluate(program, { heading, evaluatedAt, buckets: [{ index: 0, instances, memory }] });
      const seen = result.firings.flatMap(({ instance, plans }) =>
        plans.map(({ readings }) => [+instance, readings[0].growth]),
      );
      const wanted = instances.flatMap(({ pid, size }) =>
        [1, 6].map((back) => [pid, size - sizeAt(pid, Math.max(0, turn - back))]),
      );
      expect(seen).toEqual(wanted.filter(([, growth]) => growth >= 1));
      const isCalm = turn > 7 && changes.every((some) => some.slice(turn - 7, turn + 1).every((one) => one === 0));
      if (isCalm) expect(result.memory[0]).toBe(memory);
      [memory, evaluatedAt] = [result.memory[0], withEvaluated(evaluatedAt, { first: 0, last: 255, at: heading.at })];
    }
  };
  fc.assert(fc.property(steps, agree), { seed: 1, numRuns: 200 });
});

test.runIf(process.getuid() === 0)('a process that gives up root between two scans has its new owner', async () => {
  const script = '$| = 1; print "a"; <STDIN>; $) = "65534 65534"; $> = 65534; print "b"; <STDIN>';
  const child = start('perl', ['-e', script], { stdio: 'pipe' });
  const { source } = openHost();
  const scan = async () => (await source.processes()).processes.find((one) => one.pid === child.pid);
  await expect.poll(() => child.stdout).toBe('a');
  expect(await scan()).toMatchObject({ uid: 0, gid: 0 });
  child.stdin.write('\n');
  await expect.poll(() => child.stdout).toBe('ab');
  expect(await scan()).toMatchObject({ uid: 65_534, gid: 65_534, realUid: 0 });
});

test('a compressed batch is read as it was, and one that unpacks to too much is refused', () => {
  const instances = Array.from({ length: 300 }, (_, pid) => ({ pid, name: 'worker', cmd: `worker --job ${pid}` }));
  const [batch] = splitSnapshot({ host: 'h', collector: 'process', at: 0, every: null, facts: {}, instances });
  const [plain, compressed] = [batch, compressBatch(batch)].map((one) => encode('observations', one));
  expect(compressed.length).toBeLessThan(plain.length / 3);
  expect(decode('observations', compressed)).toEqual(decode('observations', plain));
  const bomb = encode('observations', { ...batch, buckets: [], compressed: deflateRawSync(Buffer.alloc(2 ** 24)) });
  expect(() => decode('observations', bomb)).toThrow(/damaged.*larger than/);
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

test('bytes, instances and memory that are reused from the last snapshot change no result', () => {
  const rules = ruleset(
    'process',
    'size(+1/1m) log continue',
    'cpu(gt,50) largest(size) for(20s) log',
    'cpu(gt,50) for(20s) log',
  );
  const program = compile(programOf(rules));
  const change = fc.record({ pid: fc.nat(40), size: fc.nat(3), cpu: fc.constantFrom(0, 99), ends: fc.boolean() });
  const agree = (steps) => {
    const [last, processes] = [
      new LastBuckets(),
      new Map(Array.from({ length: 40 }, (_, pid) => [pid, { pid, size: 1, cpu: 0 }])),
    ];
    let [memory, evaluatedAt] = [{}, undefined];
    for (const [step, changes] of steps.entries()) {
      for (const { ends, ...one } of changes) ends ? processes.delete(one.pid) : processes.set(one.pid, one);
      const heading = { host: 'h', collector: 'process', at: step * 10_000, every: 10, facts: {} };
      const taskOf = (instances) => {
        const buckets = splitSnapshot({ ...heading, instances })[0].buckets.map((one) => ({
          ...one,
          memory: memory[one.index],
        }));
        return { heading, buckets, evaluatedAt };
      };
      const plain = evaluate(program, taskOf(structuredClone([...processes.values()])));
      expect(evaluate(program, taskOf([...processes.values()]), last)).toEqual(plain);
      [memory, evaluatedAt] = [plain.memory, withEvaluated(evaluatedAt, { first: 0, last: 255, at: heading.at })];
    }
  };
  fc.assert(fc.property(fc.array(fc.array(change, { maxLength: 2 }), { minLength: 12 }), agree), {
    seed: 1,
    numRuns: 60,
  });
});

test('a sleeping process that is moved to another control group is noticed, in each hierarchy that counts', () => {
  const box = sandbox();
  const mounts = [
    { root: '/', path: box.path('v2'), type: 'cgroup2', superOptions: 'rw' },
    { root: '/', path: box.path('memory'), type: 'cgroup', superOptions: 'rw,memory' },
  ];
  const [members, groups] = [new GroupMembers(), '4:memory:/job\n1:cpu:/other\n0::/a.slice\n'];
  const stillIn = (text = groups) => [7, 8, 9].filter((pid) => members.checker(mounts)(pid, text));
  box.write('v2/a.slice/cgroup.threads', '7\n8\n9\n');
  expect(stillIn()).toEqual([]);
  box.write('memory/job/tasks', '7\n8\n');
  expect(stillIn()).toEqual([7, 8]);
  box.write('v2/a.slice/cgroup.threads', '8\n9\n');
  expect([stillIn(), stillIn('0::/../a.slice\n'), stillIn('')]).toEqual([[8], [], []]);
});
