import { afterEach, expect, test } from 'vitest';
import { guest } from './support/guest.ts';
import { RULES, startMonitor } from './support/monitor.ts';

const rows = async (terms) =>
  (await guest.sh(`sysranger query ${terms} --json 2>/dev/null || true`))
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
const keptCount = async () => (await rows(`process 'name(leaky) size(gt,60M)' --since 1h`)).length;
const journal = () => guest.sh('journalctl -u sysranger -o cat');

afterEach(() =>
  guest.sh('systemctl stop sysranger; umount /var/lib/sysranger; rm -f /tmp/leaky /tmp/new.rules; true', {
    protect: true,
  }),
);

test('a leak that no rule stopped is found afterwards, and the past gives way on a full disk and resumes', async () => {
  await startMonitor(`config { every(3s) keep(1d) }
    Ruleset(r) collector(process) { Rule(leak) { user(ann) size(gt,60M) for(1h) kill } }`);
  await guest.sh(`systemctl stop sysranger; mount -t tmpfs -o size=20M,mode=700 past /var/lib/sysranger
    systemctl start sysranger; cp /usr/bin/perl /tmp/leaky`);
  const pid = Number(
    await guest.sh(`/tmp/leaky -e '$x = "x" x 40e6; $y = $x . "y"; sleep 900' >/dev/null 2>&1 </dev/null & echo $!`, {
      user: 'ann',
    }),
  );
  await expect.poll(keptCount).toBeGreaterThan(3);
  await guest.sh(`kill ${pid}`);

  const [culprit] = await rows(`process 'uid(ge,1000)' --since 1h --sort size --limit 1`);
  expect(culprit).toMatchObject({ pid, user: 'ann', exe: '/tmp/leaky' });
  expect(await rows(`unit 'name(sysranger) up' --at ${culprit.at}`)).toHaveLength(1);
  expect(await guest.sh(`sysranger explain ${RULES} ${pid} --at ${culprit.at}`)).toMatch(
    /for\(1h\) +failed .* stopped here/,
  );
  await guest.sh(`sed 's/for(1h)/for(5s)/' ${RULES} > /tmp/new.rules`);
  expect(await guest.sh(`sysranger replay --since 1h --rules /tmp/new.rules --against ${RULES} || true`)).toContain(
    `process ${pid} (leaky): would kill`,
  );

  // Half a megabyte stays free: too little for the past, and enough for the rest of the state.
  await guest.sh('cd /var/lib/sysranger; cat /dev/zero > filler 2>/dev/null || true; truncate -s -512K filler');
  await expect.poll(journal).toContain('its filesystem is nearly full');
  await guest.sh('rm /var/lib/sysranger/filler');
  await expect.poll(journal).toContain('the past is kept again. It has a gap');
  expect(await keptCount()).toBeGreaterThan(3);
});
