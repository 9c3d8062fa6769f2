import { appendFileSync, readFileSync, renameSync, rmSync, statSync, utimesSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { needsOf } from '@sysranger/grammar';
import { openHost } from '@sysranger/host';
import { ManualClock, MemoryStore, systemClock } from '@sysranger/runtime';
import { expect, test } from 'vitest';
import { programOf, ruleset } from '../../../test/support/rig.ts';
import { sandbox } from '../../../test/support/sandbox.ts';
import { FileAges } from '../src/file-ages.ts';
import { Observer } from '../src/index.ts';
import { Siblings } from '../src/logs/siblings.ts';

const HOUR = 3600_000;
const range = (count) => Array.from({ length: count }, (_, index) => index);

/** One file collector, with a clock that a test can step, pause or make short of time. */
function watch(box, name, tests = 'match(ERROR)') {
  const time = { step: 0, paused: 0, expires: (_delay) => false, onRead: () => {} };
  const clock = {
    now: () => Date.now() + time.step + time.paused,
    elapsed: () => systemClock.elapsed() + time.paused,
    after(delay, task) {
      if (time.expires(delay)) queueMicrotask(task);
      return () => {};
    },
  };
  const tails = new MemoryStore();
  const get = tails.get.bind(tails);
  tails.get = (key) => {
    time.onRead();
    return get(key);
  };
  const program = programOf(ruleset('file', `name("${box.path(name)}") ${tests} log`));
  const observer = new Observer({ ...openHost(), hostName: 'h', clock, tails }, { warn: expect.unreachable });
  const troubles = [];
  const observe = async () => {
    const observation = await observer.beginCycle(program.settings, new Set())('file', needsOf(program, 'file'), null);
    await observation.delivered();
    troubles.push(...observation.troubles);
    return observation.snapshot.instances;
  };
  const look = async () => (await observe()).flatMap(({ lines }) => (lines ? lines.split('\n') : []));
  return { time, tails, troubles, observe, look };
}

// A deadline is waited for in twentieths: 1 s for the reading of content, and less for the search of a wildcard.
const isForReading = (delay) => delay === 1000;
const isForSearching = (delay) => delay < 1000;

function setTime(path, time) {
  utimesSync(path, time / 1000, time / 1000);
}

test.each(['app-*.log', 'app-*'])('many logs in one directory rotate together, and %s reads them all', async (name) => {
  const box = sandbox();
  const logs = range(80).map((n) => box.write(`app-${n}.log`, `an old ERROR of ${n}\n`));
  for (const n of range(80)) setTime(box.write(`app-${n}.log.1`, `an older ERROR of ${n}\n`), Date.now() - HOUR);
  const { look, troubles } = watch(box, name);
  await look();
  for (const [n, log] of logs.entries()) {
    appendFileSync(log, `ERROR before ${n}\n`);
    renameSync(`${log}.1`, `${log}.2`);
    renameSync(log, `${log}.1`);
    box.write(`app-${n}.log`, `ERROR after ${n}\n`);
  }
  const written = range(80).flatMap((n) => [`ERROR before ${n}`, `ERROR after ${n}`]);
  expect([(await look()).sort(), troubles]).toEqual([written.sort(), []]);
});

test('a directory is listed once for all its logs, and again if it has changed', async () => {
  const box = sandbox();
  const siblings = new Siblings();
  const pathsFor = async (name) => (await siblings.of(box.path(name))).map(({ path }) => path);
  const listedAt = statSync(box.dir).ctimeMs;
  await pathsFor('a.log');
  expect(await siblings.forgetChanged(box.path('b.log'))).toBe(false);
  // The times of files move only with the kernel's tick.
  await expect.poll(() => rmSync(box.write('tick', '')) ?? statSync(box.dir).ctimeMs).not.toBe(listedAt);
  const rotated = box.write('b.log.1', '');
  expect(await pathsFor('b.log')).toEqual([]);
  expect(await siblings.forgetChanged(box.path('b.log'))).toBe(true);
  expect(await pathsFor('b.log')).toEqual([rotated]);
});

test('logs that a snapshot has no time for are read by the next ones, each line once', async () => {
  const box = sandbox();
  const logs = range(4).map((n) => box.write(`${'abcd'[n]}.log`, 'old ERROR\n'));
  const { time, look, troubles } = watch(box, '*');
  const lookFourTimes = async () => [...(await look()), ...(await look()), ...(await look()), ...(await look())];
  time.expires = isForReading;
  expect(await lookFourTimes()).toEqual([]);
  expect(troubles).toContainEqual(expect.stringContaining('left for the next snapshot'));
  for (const [n, log] of logs.entries()) {
    appendFileSync(log, `ERROR ${n}\n`);
    renameSync(log, `${log}.1`);
    appendFileSync(log, `ERROR ${n + 4}\n`);
  }
  expect((await lookFourTimes()).sort()).toEqual(range(8).map((n) => `ERROR ${n}`));
  time.expires = () => false;
  expect(await look()).toEqual([]);
});

test('files that a snapshot has no time to digest come first in the next', async () => {
  const box = sandbox();
  const paths = range(3).map((n) => box.write(`file${n}`, 'text'));
  const { time, observe } = watch(box, '*', 'changed');
  time.expires = isForReading;
  const digested = async () => (await observe()).filter(({ digest }) => digest).map(({ name }) => name);
  expect([await digested(), await digested(), await digested()]).toEqual(paths.map((path) => [path]));
});

test('the search for a wildcard goes on where it stopped, and is not taken as whole', async () => {
  const box = sandbox();
  const paths = range(4).map((n) => box.write(`dir${n}/file`, ''));
  const { time, observe, troubles } = watch(box, '*/file', 'size(gt,1)');
  time.expires = isForSearching;
  const names = async () => (await observe()).map(({ name }) => name);
  expect((await names()).length).toBeLessThan(4);
  await expect.poll(names, { interval: 1 }).toEqual(paths);
  expect(troubles.at(-1)).toContain('takes more than 15s to search');
});

test('a pause of the monitor during a snapshot costs no line, and is no trouble', async () => {
  const box = sandbox();
  const logs = range(3).map((n) => box.write(`${n}.log`, ''));
  const { time, look, troubles } = watch(box, '*.log');
  await look();
  for (const [n, log] of logs.entries()) appendFileSync(log, `ERROR ${n}\n`);
  time.onRead = () => {
    time.paused += 120_000;
  };
  expect([await look(), await look(), troubles]).toEqual([['ERROR 0', 'ERROR 1', 'ERROR 2'], [], []]);
});

test('the loss of a busy log is told, although the monitor was paused for long', async () => {
  const box = sandbox();
  const log = box.write('app.log', 'a line\n');
  const { time, look, troubles } = watch(box, 'app.log');
  await look();
  time.paused += HOUR;
  rmSync(log);
  await look();
  expect(troubles).toEqual([expect.stringContaining('may not have been read')]);
});

test('after the clock is set back, a compressed log is found, and older ones are not told again', async () => {
  const box = sandbox();
  setTime(box.write('app.log.2', 'ERROR long ago\n'), Date.now() + HOUR / 2);
  const log = box.write('app.log', 'old ERROR\n');
  setTime(log, Date.now() + HOUR);
  const { look, troubles } = watch(box, 'app.log');
  await look();
  appendFileSync(log, 'ERROR before\n');
  box.write('app.log.1.gz', gzipSync(readFileSync(log)));
  box.write('app.log', 'ERROR after\n');
  expect([await look(), troubles]).toEqual([['ERROR before', 'ERROR after'], []]);
});

test.each([-HOUR, HOUR])('a missing log gives its new rotated files only, with a clock out by %d ms', async (step) => {
  const box = sandbox();
  setTime(box.write('app.log.2', 'old ERROR\n'), Date.now() - 60_000);
  const { time, look } = watch(box, 'app.log');
  time.step = step;
  await look();
  box.write('app.log.1', 'ERROR rotated\n');
  box.write('app.log', 'ERROR new\n');
  expect(await look()).toEqual(['ERROR rotated', 'ERROR new']);
});

test('a position that has only the tail of the log, as release 0.2.0 stored it, still follows a trim', async () => {
  const box = sandbox();
  const line = (n) => `2026-01-05 10:00:0${n} an ERROR of the usual kind\n`;
  const log = box.write('app.log', [0, 1, 2].map(line).join(''));
  const { look, tails, troubles } = watch(box, 'app.log');
  await look();
  delete (await tails.get(log)).value.current.lastLines;
  box.write('app.log', [1, 2, 3].map(line).join(''));
  expect([await look(), troubles]).toEqual([[line(3).trim()], []]);
});

function agesOnHost() {
  const clock = new ManualClock(100 * HOUR);
  const host = { step: 0, suspended: 0 };
  const now = () => clock.now() + host.step + host.suspended;
  const seconds = () => (clock.elapsed() - 99 * HOUR + host.suspended) / 1000;
  const ages = new FileAges({ seconds }, { now, elapsed: () => clock.elapsed() });
  /** The age in a snapshot that comes ten seconds after the last. */
  const nextAge = async (mtime) => {
    await clock.advance(10_000);
    ages.begin(new Set(['file']));
    return ages.of('file', mtime);
  };
  return Object.assign(host, { now, nextAge });
}

test('a step of the clock does not make a file older', async () => {
  const host = agesOnHost();
  const first = host.now();
  expect(await host.nextAge(first)).toBe(10);
  host.step += HOUR;
  expect([await host.nextAge(first), await host.nextAge(first)]).toEqual([20, 30]);
  // It is written just before one step, and then just after another.
  const second = host.now();
  host.step += HOUR;
  expect(await host.nextAge(second)).toBe(10);
  host.step += HOUR;
  expect(await host.nextAge(host.now())).toBe(10);
});

test('time in suspension counts towards an age, and so does a step that corrects the clock after a boot', async () => {
  const host = agesOnHost();
  const mtime = host.now();
  await host.nextAge(mtime);
  host.suspended += HOUR;
  expect(await host.nextAge(mtime)).toBe(3620);

  const booted = agesOnHost();
  const beforeBoot = booted.now() - 2 * HOUR;
  await booted.nextAge(beforeBoot);
  booted.step += HOUR;
  expect(await booted.nextAge(beforeBoot)).toBe(3 * 3600 + 20);
});
