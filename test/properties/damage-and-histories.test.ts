import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseJsonOutput } from '../../packages/collectors/src/custom/json.ts';
import { parseNagiosOutput } from '../../packages/collectors/src/custom/nagios.ts';
import { parsePrometheusOutput } from '../../packages/collectors/src/custom/prometheus.ts';
import { checkRulesText } from '../../packages/grammar/src/index.ts';
import { parseMountinfo } from '../../packages/host/src/procfs/parse-mountinfo.ts';
import { parseCgroup, parseCmdline, parseStat, parseStatus } from '../../packages/host/src/procfs/parse-process.ts';
import { parseCpuTimes, parseMemoryUse, parsePressure } from '../../packages/host/src/procfs/parse-system.ts';
import { UsageProbe } from '../../packages/host/src/usage.ts';
import { importPatrol } from '../../packages/importers/src/index.ts';
import {
  decode,
  decodeInstances,
  InputError,
  MalformedMessage,
  parseSnapshot,
} from '../../packages/protocol/src/index.ts';
import { Recordings } from '../../packages/recording/src/index.ts';
import { MemoryStore } from '../../packages/runtime/src/index.ts';
import { HOUR, MINUTE, proc, rig, ruleset, SECOND } from '../support/rig.ts';
import { ROOT, sandbox } from '../support/sandbox.ts';

const RUNS = Number(process.env.RUNS ?? 1);
const options = (numRuns) => ({ seed: Number(process.env.SEED ?? 1), numRuns: numRuns * RUNS });
const read = (path) => readFileSync(`${ROOT}/${path}`);

/** A sound sample with a few pieces cut out, put in or replaced, or its end cut off. */
function damaged(sample, piece, join) {
  const edit = fc.record({
    at: fc.nat({ max: sample.length }),
    cut: fc.oneof(fc.nat(12), fc.constant(0), fc.nat(sample.length)),
    put: piece,
  });
  const apply = (whole, { at, cut, put }) => join([whole.slice(0, at), put, whole.slice(at + cut)]);
  return fc.array(edit, { minLength: 1, maxLength: 4 }).map((edits) => edits.reduce(apply, sample));
}

const AWKWARD = [
  ...'(){}[]"\'\\,#$!=|;\n\0 -.',
  '..',
  'or ',
  'not ',
  '${',
  '<<EOF',
  '1e999',
  'constructor',
  '__proto__',
  'Test(',
  'Include(',
  '\ud800',
];
const damagedText = (sample) =>
  damaged(sample, fc.oneof(fc.constantFrom('', ...AWKWARD), fc.string({ unit: 'binary', maxLength: 3 })), (parts) =>
    parts.join(''),
  );
const damagedBytes = (sample) => damaged(sample, fc.uint8Array({ maxLength: 6 }), (parts) => Buffer.concat(parts));

/** The result, or nothing if it was refused in the one way that is allowed. */
function orRefused(Refusal, work) {
  try {
    return work();
  } catch (error) {
    if (error.constructor !== Refusal) throw error;
  }
}

const hasNaN = (value) =>
  JSON.stringify(value ?? null, (_, one) => (Number.isNaN(one) ? 'is NaN' : one)).includes('"is NaN"');

describe('no damage makes anything worse than a clear refusal of', () => {
  test.each([
    'examples/login-node.rules',
    'examples/fleet.rules',
    'test/language/actions.rules',
    'test/language/functions.rules',
  ])('%s', (path) => {
    const check = (text) => {
      const { program, diagnostics } = checkRulesText(text);
      expect(program === undefined).toBe(diagnostics.some(({ severity }) => severity === 'error'));
      expect(diagnostics.filter(({ line, column, hint }) => !(line >= 1 && column >= 1 && hint))).toEqual([]);
    };
    fc.assert(
      fc.property(
        fc.oneof(
          damagedText(read(path).toString()),
          fc.string({ unit: fc.constantFrom(...AWKWARD, 'Rule', 'Ruleset', 'x') }),
        ),
        check,
      ),
      options(100),
    );
  });

  test('a Patrol file, whose translation always passes check', () => {
    const sample =
      '# c\nPC <usage=batch> sim.* 40 nice(8),mail($user,SLOWED)\n   90 kill,log\nF .* /scratch 99,90+1 mcons(warn,6h)\nCC h "a b" 0 log\n';
    const check = (text) => checkRulesText(importPatrol(text).rules).program !== undefined;
    fc.assert(fc.property(damagedText(sample), check), options(200));
  });

  test.each([
    ['stat', parseStat, '42 (a) b) S 1 1 1 34816 -1 4194304 0 0 0 0 200 50 0 0 20 0 1 0 100 1000 256 0\n'],
    ['status', parseStatus, 'Name:\tx\nUid:\t1\t2\t3\t4\nGid:\t5\t6\t7\t8\n'],
    ['cmdline', (text) => parseCmdline(Buffer.from(text)), 'a\0b c\0'],
    ['cgroup', parseCgroup, '4:memory:/a\n0::/b\n'],
    ['/proc/stat', parseCpuTimes, 'cpu  1 2 3 4 5 6 7 8\ncpu0 1 2 3 4\n'],
    ['meminfo', parseMemoryUse, 'MemTotal: 9 kB\nMemAvailable: 5 kB\nSwapTotal: 4 kB\nSwapFree: 1 kB\n'],
    ['pressure', parsePressure, 'some avg10=1.50 avg60=0.00\n'],
    [
      'mountinfo',
      (text) => new UsageProbe().filesystemsOf(parseMountinfo(text)),
      '1 2 8:1 / / rw - ext4 a rw\n2 1 8:2 /x /my\\040disk ro shared:1 - nfs b:/ rw\n',
    ],
    [
      "a plugin's output",
      (text) => parseNagiosOutput(text, 0),
      "OK | 'free mem'=5MB;;;0 t=0,25s\nmore | b=-1e3ms\nc=U",
    ],
    [
      'Prometheus text',
      (text) => orRefused(Error, () => parsePrometheusOutput(text, 'x', () => {})),
      '# HELP a\na{b="c\\"",d="e"} 1e3 17\nf NaN\n',
    ],
    [
      "a command's JSON",
      (text) => orRefused(Error, () => parseJsonOutput(text, () => {})),
      '{"name":"a","b":{"c":[1,null]}}\n[{"name":"d"}]',
    ],
    [
      'a line of a recording',
      (text) => orRefused(InputError, () => parseSnapshot(text)),
      read('test/stored/recording-1.jsonl').toString().split('\n')[1],
    ],
  ])('%s, and no number is made up', (_, parse, sample) => {
    expect(parse(sample)).toBeTruthy();
    fc.assert(
      fc.property(damagedText(sample), (text) => !hasNaN(parse(text))),
      options(500),
    );
  });

  test('a message on the bus', () => {
    for (const { topic, hex } of JSON.parse(read('test/stored/messages-1.json'))) {
      const open = (bytes) => {
        const { collector, buckets = [], version } = decode(topic, bytes);
        return buckets.map(({ instances }) => decodeInstances(collector, instances, version));
      };
      fc.assert(
        fc.property(damagedBytes(Buffer.from(hex, 'hex')), (bytes) =>
          (orRefused(MalformedMessage, () => open(bytes)) ?? []).every(Array.isArray),
        ),
        options(150),
      );
    }
  });

  test('an Avro recording, which is never cut short without a word', async () => {
    const box = sandbox();
    const check = async (bytes) => {
      const [records, said] = [[], []];
      try {
        for await (const record of new Recordings([box.write('r', bytes)], (text) => said.push(text)))
          records.push(record);
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
        said.push(error.message);
      }
      expect(records.length === 8 || said.length > 0).toBe(true);
    };
    await fc.assert(fc.asyncProperty(damagedBytes(read('test/stored/recording-1.avro')), check), options(150));
  });
});

describe('for any history of processes', () => {
  const instance = fc.record({
    pid: fc.integer({ min: 100, max: 112 }),
    start: fc.nat(1),
    user: fc.constantFrom('ann', 'bo', null),
    cpu: fc.constantFrom(0, 99, 99, null),
    size: fc.nat(9),
  });
  const snapshot = fc.record({
    pause: fc.constantFrom(SECOND, MINUTE, MINUTE, HOUR),
    instances: fc.uniqueArray(instance, { selector: ({ pid }) => pid }),
  });
  const history = fc.array(snapshot, { minLength: 5, maxLength: 15 });

  async function play(rules, snapshots, how) {
    const run = await rig(rules, how);
    let time = 0;
    for (const { pause, instances } of snapshots) {
      time += pause;
      await run.feed(
        time,
        'process',
        instances.map((one) => proc(one.pid, one)),
        { every: 60 },
      );
    }
    await run.until(time + 24 * HOUR);
    return run;
  }

  test('splitting each snapshot, or keeping memory only as text, changes no result', async () => {
    const rules = ruleset(
      'process',
      'continue size(+2, +5/3m) log',
      'continue cpu(50) for(1m) log',
      'cpu(50) strikes(ge,2,2h) mail($user)',
    );
    const resultOf = async (...args) =>
      (await play(rules, ...args)).records
        .filter(({ action }) => action !== 'send')
        .map((record) => JSON.stringify(record))
        .sort();
    class SavingStore extends MemoryStore {
      put(key, value, revision) {
        return super.put(key, JSON.parse(JSON.stringify(value)), revision);
      }
    }
    const check = async (snapshots) => {
      const whole = await resultOf(snapshots);
      expect([
        await resultOf(snapshots, { maxBatchBytes: 1 }),
        await resultOf(snapshots, { memory: new SavingStore() }),
      ]).toEqual([whole, whole]);
    };
    await fc.assert(fc.asyncProperty(history, check), options(20));
  });

  test('every notice is delivered, held as a repeat or summed up, whatever the limits and failures', async () => {
    const limits = fc.record({
      count: fc.integer({ min: 1, max: 5 }),
      wait: fc.nat(120),
      failures: fc.array(fc.boolean()),
    });
    const check = async (snapshots, { count, wait, failures }) => {
      const rules = `config { ratelimit(${count}, 1h) groupwait(${wait}) repeat(1m) } ${ruleset('process', 'cpu(50) mail(a) mail(a) page(b)')}`;
      const left = [...failures];
      const { records, letters } = await play(rules, snapshots, {
        send: async () => left.shift() && Promise.reject(new Error('down')),
      });
      const told = letters
        .filter(({ to }) => to !== 'root')
        .flatMap(({ notices, rest }) => [notices.length, ...rest.map((tally) => tally.count)]);
      expect(told.reduce((sum, one) => sum + one, 0)).toBe(
        records.filter(({ call, held }) => call && held !== 'repeat').length,
      );
    };
    await fc.assert(fc.asyncProperty(history, limits, check), options(30));
  });
});
