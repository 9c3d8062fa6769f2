import { existsSync, statSync, utimesSync } from 'node:fs';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { sandbox } from '../../../test/support/sandbox.ts';
import { StalePidFile } from '../src/daemons/pid-file.ts';
import { processOfPidFile } from '../src/index.ts';

const [MINUTE, HOUR] = [60_000, 3600_000];
const BOOT = statSync(existsSync('/proc/1/root/proc') ? '/proc/1/root/proc' : '/proc').mtimeMs;

afterEach(() => vi.restoreAllMocks());

/** A host that booted when this one did, with a daemon that was started an hour after that. */
function world() {
  const box = sandbox();
  const host = { uptime: HOUR, step: 0, holder: undefined };
  vi.spyOn(Date, 'now').mockImplementation(() => BOOT + host.uptime + host.step);
  const givePid = (name) => {
    host.holder = { pid: 500, start: host.uptime, name, uid: process.getuid() };
  };
  const path = box.write('shop.pid', '500\n');
  const touch = (at = Date.now()) => utimesSync(path, at / 1000, at / 1000);
  givePid('java');
  touch();
  /** Each monitor has a source of its own. Returns a function that says what it makes of the file. */
  const startMonitor = () => {
    const source = {
      live: true,
      seconds: () => host.uptime / 1000,
      process: async (pid) => (pid === 1 ? { pid, start: 0 } : host.holder),
      startTime: ({ start }) => Date.now() - (host.uptime - start),
    };
    return () =>
      processOfPidFile(source, path).then(
        (found) => (found ? 'running' : 'ended'),
        (error) => (error instanceof StalePidFile ? 'stale' : 'unknown'),
      );
  };
  return { host, givePid, touch, startMonitor };
}

describe.each([MINUTE, 24 * HOUR, -MINUTE, -24 * HOUR])('when the clock steps by %d ms', (step) => {
  test('a daemon that runs is still found', async () => {
    const { host, startMonitor } = world();
    const look = startMonitor();
    expect(await look()).toBe('running');
    host.step = step;
    expect(await look()).toBe('running');
  });

  test('a monitor that starts afterwards cannot tell, until the file is touched', async () => {
    const { host, touch, startMonitor } = world();
    host.step = step;
    const look = startMonitor();
    expect(await look()).toBe('unknown');
    touch();
    expect(await look()).toBe('running');
  });

  test('a reused pid is not trusted', async () => {
    const { host, givePid, startMonitor } = world();
    const look = startMonitor();
    await look();
    host.step = step;
    host.uptime += 10_000;
    givePid('vim');
    expect([await look(), await startMonitor()()]).toEqual(['stale', 'unknown']);
  });
});

describe('a file is known to be stale', () => {
  test('once its process has been seen to be gone', async () => {
    const { host, givePid, startMonitor } = world();
    const look = startMonitor();
    host.holder = undefined;
    expect(await look()).toBe('ended');
    host.uptime += 1000;
    givePid('shop');
    expect(await look()).toBe('stale');
  });

  test('if it is from before the boot, even after a step', async () => {
    const { host, touch, startMonitor } = world();
    touch(BOOT - MINUTE);
    host.step = 24 * HOUR;
    expect(await startMonitor()()).toBe('stale');
  });

  test('if its process is younger by more than the clock has stepped since the boot', async () => {
    const { host, givePid, startMonitor } = world();
    host.uptime += HOUR;
    host.step = MINUTE;
    givePid('vim');
    expect(await startMonitor()()).toBe('stale');
  });
});
