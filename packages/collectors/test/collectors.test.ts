import { needsOf, parseServiceName } from '@sysranger/grammar';
import { openHost } from '@sysranger/host';
import { ManualClock } from '@sysranger/runtime';
import { describe, expect, test } from 'vitest';
import { programOf, ruleset } from '../../../test/support/rig.ts';
import { sandbox } from '../../../test/support/sandbox.ts';
import { silentServer } from '../../../test/support/servers.ts';
import { filesystem } from '../src/collectors/filesystem.ts';
import { busyPercent } from '../src/collectors/system.ts';
import { Schedule } from '../src/index.ts';
import { parseServices } from '../src/probes/addresses.ts';
import { probe } from '../src/probes/probe.ts';
import { createScanner } from '../src/scan.ts';

const turn = () => new Promise(setImmediate);

test("CPU use comes from the kernel's clock, and belongs to one process and not to its pid", async () => {
  const [box, clock] = [sandbox(), new ManualClock()];
  const step = (uptime, processes) => {
    box.write('proc/uptime', `${uptime} 0`);
    for (const [pid, name, start, ticks, uid = 0] of processes) {
      box.write(`proc/${pid}/stat`, `${pid} (${name}) R 1 1 1 0 -1 0 0 0 0 0 ${ticks} 0 0 0 20 0 1 0 ${start} 0 1 0\n`);
      box.write(`proc/${pid}/status`, `Uid:\t${uid}\t${uid}\nGid:\t0\t0\n`);
    }
  };
  step(100, [
    [41, 'busy', 5, 1000],
    [42, 'old', 100, 9000],
    [43, 'sh', 7, 0],
  ]);
  const scanning = createScanner({ ...openHost(box.path('proc')), clock })(new Set());
  await turn();
  step(110, [
    [41, 'busy', 5, 3500],
    [42, 'new', 900, 100],
    [43, 'execd', 7, 0, 70_001],
  ]);
  await clock.advance(180_000); // Our own clock disagrees with the kernel's by minutes.
  expect((await scanning).processes).toMatchObject([
    { cpu: 250 },
    { cpu: 10, start: 900 },
    { name: 'execd', user: '70001', cpu: 0 },
  ]);
});

test('a counter that runs backwards counts as still', () => {
  expect(busyPercent({ busy: [0, 100], idle: [0] }, { busy: [10, 50], idle: [90] })).toBe(10);
  expect(busyPercent({ busy: [1], idle: [1] }, { busy: [1], idle: [1] })).toBeNull();
});

test('a filesystem is one instance unless a rule names its other path, and is full when nothing is available', async () => {
  const mounts = ['/', '/srv/x'].map((path) => ({
    path,
    identity: '8:1',
    usage: async () => ({ used: 95, available: 0 }),
  }));
  const collect = filesystem({ source: { filesystems: async () => mounts } });
  const seen = async (rule) =>
    (await collect({ needs: needsOf(programOf(ruleset('filesystem', rule)), 'filesystem') })).map(({ name, pct }) => [
      name,
      pct,
    ]);
  expect([await seen('log'), await seen('name(/.*) log')]).toEqual([[['/', 100]], [['/', 100]]]);
  expect(await seen('name(/srv/x) log')).toEqual([
    ['/', 100],
    ['/srv/x', 100],
  ]);
});

test('a port is found by any of its names, and a web server that never answers is down', async () => {
  const services = '# smtp 1/tcp\nsmtp 2/udp\nsmtp\t25/tcp\tmail # comment\n';
  expect(['smtp', 'mail', 'comment'].map((name) => parseServices(services, name))).toEqual([25, 25, undefined]);
  expect(await probe({ ...parseServiceName(`http://127.0.0.1:${await silentServer()}/`), timeout: 0.1 })).toEqual({
    expires: null,
    error: expect.stringMatching(/^there was no .* within 100ms/),
    time: null,
    status: null,
  });
});

describe('the schedule', () => {
  const program = programOf(`
    Ruleset(a) collector(system) every(10s) { Rule { log } }
    Ruleset(b) collector(user) every(20s) { Rule { log } }
    Ruleset(c) collector(filesystem) every(10s) { Rule { log } }`);

  async function runFor(seconds, observe) {
    const [clock, delivered, troubles] = [new ManualClock(), [], []];
    const schedule = new Schedule({
      clock,
      observer: { beginCycle: () => async (name) => ({ snapshot: await observe(name), troubles: [], delivered() {} }) },
      reportTrouble: (_, text) => troubles.push(text),
      deliver: async ({ snapshot }) => void delivered.push(`${clock.now() / 1000} ${snapshot}`),
    });
    schedule.start(program);
    await turn();
    await clock.advance(seconds * 1000);
    return { delivered, troubles };
  }

  test('runs each collector at its own pace, and goes on past one that fails', async () => {
    const { delivered, troubles } = await runFor(20, async (name) =>
      name === 'filesystem' ? Promise.reject(new Error('no')) : name,
    );
    expect(delivered).toEqual(['0 system', '0 user', '10 system', '20 system', '20 user']);
    expect(troubles).toContain('the filesystem collector failed: no');
  });

  test('reports one that hangs, and does not start it again', async () => {
    let started = 0;
    const { delivered, troubles } = await runFor(100, (name) =>
      name === 'filesystem' ? new Promise(() => started++) : Promise.resolve(name),
    );
    expect([started, delivered.length, troubles]).toEqual([
      1,
      17,
      ['the filesystem collector failed: it has not finished after 1m'],
    ]);
  });
});

test('CPU use is measured anew after the host has slept', async () => {
  const clock = new ManualClock();
  const readings = [
    [100, 0],
    [100.5, 0.5],
    [7330, 30],
    [7330.2, 30.2],
  ];
  let now = [];
  const source = {
    live: true,
    seconds() {
      now = readings.shift();
      return now[0];
    },
    processes: async () => ({ complete: true, processes: [{ pid: 1, start: 1, uid: null, gid: null, time: now[1] }] }),
  };
  const scanner = createScanner({ source, clock, accounts: openHost().accounts });
  const cpu = async (pause) => {
    await clock.advance(pause);
    const scan = scanner(new Set());
    await turn();
    await clock.advance(1000);
    return (await scan).processes[0].cpu;
  };
  expect([await cpu(0), await cpu(30_000)]).toEqual([100, 100]);
});
