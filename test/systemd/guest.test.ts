// The other files rely on what is tested here.

import { randomBytes } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { uniqueName } from '../support/sandbox.ts';
import { guest, unitProperty } from './support/guest.ts';

const isAlive = async (pid) => (await guest.run(`test -e /proc/${pid}`)).status === 0;

test('the guest has cgroup v2, sshd and nginx, and no network but loopback', async () => {
  expect(await guest.read('/sys/fs/cgroup/cgroup.controllers')).toMatch(/\bcpu\b.*memory.*pids/);
  expect(await guest.sh('ls /sys/class/net')).toBe('lo\n');
  expect(await guest.sh('curl --silent http://127.0.0.1/')).toContain('nginx');
  expect((await guest.run('systemctl is-active ssh earlyoom nats-server')).stdout).toBe('active\ninactive\ninactive\n');
});

test('a script gives its status and its output, and ends at the first command that fails', async () => {
  expect(await guest.run('echo é; echo err >&2; (exit 3); echo more')).toEqual({
    status: 3,
    stdout: 'é\n',
    stderr: 'err\n',
  });
  expect((await guest.run('kill -TERM $$')).status).toBe(143);
  await expect(guest.sh('echo why >&2; false')).rejects.toThrow(/exited with 1.*\nwhy\n/s);
});

test('a large file arrives whole, with its mode', async () => {
  const [path, text] = [`/tmp/${uniqueName()}/a b/file`, randomBytes(1_500_000).toString('hex')];
  await guest.write(path, text, 0o600);
  expect([(await guest.read(path)) === text, (await guest.sh(`cat '${path}'`)) === text]).toEqual([true, true]);
  expect(await guest.sh(`stat --format %a '${path}'`)).toBe('600\n');
  await expect(guest.read('/no/such/file')).rejects.toThrow('No such file');
});

test('scripts run at the same time', async () => {
  const fifo = `/tmp/${uniqueName()}`;
  await guest.sh(`mkfifo ${fifo}`);
  expect(await Promise.all([guest.sh(`cat ${fifo}`), guest.sh(`echo hello >${fifo}`)])).toEqual(['hello\n', '']);
});

test('a script can leave a daemon behind, but one that times out is killed with all that it started', async () => {
  const daemon = Number(await guest.sh('sleep 600 & echo $!'));
  const { status, stdout } = await guest.run('setsid sleep 600 & echo $!; sleep 600', { timeout: 5000 });
  expect([status, stdout]).toEqual([124, expect.stringMatching(/^\d+\n$/)]);
  await expect.poll(() => isAlive(Number(stdout))).toBe(false);
  expect(await isAlive(daemon)).toBe(true);
});

test("a user's script runs in a logind session", async () => {
  expect(await guest.sh('id -un; cat /proc/self/cgroup', { user: 'bob' })).toMatch(
    /^bob\n0::\/user.slice\/user-1001.slice\/session-\d+.scope\n$/,
  );
});

test("only a protected script has the agent's priority", async () => {
  const script = 'nice; cat /proc/self/oom_score_adj';
  expect([await guest.sh(script), await guest.sh(script, { protect: true })]).toEqual(['0\n0\n', '-20\n-1000\n']);
});

test('the agent answers while memory runs out', async () => {
  let leaking = true;
  const leak = guest.run(`perl -e 'push @kept, "x" x (1e7 + @kept) while 1'`).finally(() => (leaking = false));
  while (leaking) expect(await guest.sh('sleep 0.5; echo here', { protect: true })).toBe('here\n');
  expect((await leak).status).toBe(137);
  expect(await guest.read('/proc/vmstat')).toMatch(/^oom_kill [1-9]/m);
});

test('the agent answers during a fork storm', async () => {
  const unit = uniqueName();
  const group = `/sys/fs/cgroup/system.slice/${unit}.service`;
  onTestFinished(async () => {
    await guest.write(`${group}/cgroup.kill`, '1');
    await expect.poll(() => unitProperty(unit, 'ActiveState')).toBe('inactive');
  });
  await guest.sh(`systemd-run --collect --unit ${unit} -p TasksMax=200 perl -e 'fork while 1'`, { protect: true });
  await expect.poll(() => guest.read(`${group}/pids.current`).then(Number)).toBeGreaterThanOrEqual(200);
  expect(await guest.sh('echo here', { protect: true })).toBe('here\n');
});
