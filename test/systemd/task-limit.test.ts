import { afterEach, expect, test } from 'vitest';
import { guest, unitProperty } from './support/guest.ts';
import { fates, history, startMonitor } from './support/monitor.ts';

const sliceOf = async (user) => `user-${(await guest.sh(`id -u ${user}`)).trim()}.slice`;

afterEach(() =>
  guest.sh(
    `systemctl stop sysranger 'sysranger-lift-*' 'user-*.slice'
    rm -rf /run/sysranger-throttles /tmp/storm /run/systemd/system/user-*.slice.d
    systemctl daemon-reload; systemctl reset-failed`,
    { protect: true },
  ),
);

test('a user who is over a limit on tasks can log in, and a fork storm does not raise that limit', async () => {
  const slice = await sliceOf('ann');
  const figure = async (name) => Number(await unitProperty(slice, name));
  // It makes 230 children, and once /tmp/storm exists, tries for ever to make more.
  const forker =
    'sub child { $p = fork; if (defined $p && !$p) { sleep 900; exit } } child() for 1..230; while (1) { child() if -e "/tmp/storm"; select undef, undef, undef, 0.02 }';
  await guest.sh(`perl -e '${forker}' >/dev/null 2>&1 </dev/null &`, { user: 'ann' });
  await expect.poll(() => figure('TasksCurrent')).toBeGreaterThan(230);
  await startMonitor('config { every(3s) } Ruleset(r) collector(user) { Rule(cap) { name(ann) throttle(tasks=200) } }');
  await expect.poll(() => fates('cap')).toContain('throttle done');

  const limit = await figure('TasksMax');
  expect(limit).toBeGreaterThan(250);
  expect(limit).toBeLessThan(265);
  expect((await history({ label: 'cap' }))[0].detail).toContain(`limited to tasks=${limit} `);
  expect(await guest.sh('ps -u ann -o pid= | wc -l', { user: 'ann' })).toMatch(/^2\d\d\s*$/);

  await guest.sh('touch /tmp/storm');
  await expect.poll(() => figure('TasksCurrent')).toBe(limit);
  // Each renewal moves the time at which the throttle ends.
  const endOfThrottle = async () => JSON.parse(await guest.sh('sysranger status --json')).throttles[0].until;
  for (let renewal = 0; renewal < 3; renewal++) {
    const before = await endOfThrottle();
    await expect.poll(endOfThrottle).not.toBe(before);
  }
  expect([await figure('TasksMax'), await figure('TasksCurrent')]).toEqual([limit, limit]);
});
