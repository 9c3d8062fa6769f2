import { afterEach, expect, test, vi } from 'vitest';
import { sandbox } from '../../../test/support/sandbox.ts';
import { abandonAfter, runCommand, WATCH_MS } from '../src/index.ts';
import { restartUnit } from '../src/systemd/restart-unit.ts';
import { Systemctl } from '../src/systemd/systemctl.ts';

const stall = (milliseconds) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);

afterEach(() => vi.useRealTimers());

test('a command is not killed for time in which the monitor was stalled', async () => {
  const running = runCommand(['sh', '-c', 'read line; echo $line'], { timeout: 600, input: 'hello' });
  stall(650);
  expect(await running).toMatchObject({ status: 0, stdout: 'hello\n' });
});

test('a file call is not counted as stuck for such time either', async () => {
  const call = new Promise((resolve) => setTimeout(() => setTimeout(resolve, 5, 'read'), 1));
  const waiting = abandonAfter(200, call);
  stall(250);
  expect(await waiting).toBe('read');
});

test.each([90, 600])('the restart of a unit that takes %d s to stop succeeds', async (seconds) => {
  const box = sandbox();
  box.script(
    'systemctl',
    `PATH=/usr/bin:/bin
    if [ $1 = show ]; then echo Id=hung.service; echo ActiveState=active
    else for i in $(seq 3000); do [ -e ${box.path('stopped')} ] && exit; sleep 0.01; done; fi`,
  );
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const systemctl = Systemctl.find(box.dir, box.dir);
  const run = vi.spyOn(systemctl, 'run');
  const restarting = restartUnit(systemctl, { Id: 'hung.service' }).catch((error) => error);
  await vi.advanceTimersByTimeAsync(seconds * 1000);
  box.write('stopped', '');
  await run.mock.results[0].value;
  await vi.advanceTimersByTimeAsync(WATCH_MS);
  expect(await restarting).toEqual({ Id: 'hung.service', ActiveState: 'active' });
});
