import { afterEach, expect, test } from 'vitest';
import { guest, unitProperty } from './support/guest.ts';
import { addUnits, fates, removeUnits, startMonitor } from './support/monitor.ts';

afterEach(removeUnits);

test("the restart of a hung unit, which takes systemd's default 90 s to stop, succeeds", async () => {
  await addUnits({
    hung: `ExecStart=/bin/sh -c "test -e /tmp/mended && exec sleep 1000; exec env --ignore-signal=TERM sleep 1000"`,
  });
  await guest.sh('rm -f /tmp/mended; systemctl start t-hung; sleep 3; touch /tmp/mended');
  const hungPid = await unitProperty('t-hung', 'MainPID');
  await startMonitor(`config { every(3s) restartgrace(1h) }
    Ruleset(units) collector(unit) { Rule(hung) { name(t-hung) up restart(t-hung) or log } }`);
  await expect.poll(() => unitProperty('t-hung', 'SubState')).toBe('stop-sigterm');
  await expect.poll(() => fates('hung'), { timeout: 200_000 }).not.toEqual([]);
  expect(await fates('hung')).toEqual(['restart done']);
  expect(await unitProperty('t-hung', 'ActiveState')).toBe('active');
  expect(await unitProperty('t-hung', 'MainPID')).not.toBe(hungPid);
  await guest.sh('rm /tmp/mended');
});
