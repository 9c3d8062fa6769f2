import { afterAll, expect, test } from 'vitest';
import { jsonLines } from '../support/sandbox.ts';
import { guest, unitProperty } from './support/guest.ts';
import { fates, RULES, startMonitor } from './support/monitor.ts';

const rulesWith = (label) => `config { every(3s) } Ruleset(s) collector(system) { Rule(${label}) { log } }`;
const FLEET = ['sysranger-agent', 'sysranger-evaluator', 'sysranger-notifier', 'sysranger-console'];

async function journal(unit) {
  const invocation = await unitProperty(unit, 'InvocationID');
  const entries = jsonLines(
    await guest.sh(`journalctl --sync; journalctl -o json _SYSTEMD_INVOCATION_ID=${invocation}`),
  );
  return entries.map((entry) => `${entry.SYSLOG_IDENTIFIER} ${entry.PRIORITY} ${entry.MESSAGE}`);
}

afterAll(() =>
  guest.sh(`systemctl stop 'sysranger*' 't-*'; rm -rf /run/systemd/system/sysranger.service.d /root/fleet /root/hook*
    systemctl daemon-reload`),
);

test('the unit is ready only when it has its rules, and does not start on broken ones', async () => {
  await startMonitor(rulesWith('first'));
  expect(await unitProperty('sysranger', 'StatusText')).toContain('watching with /etc/sysranger/site.rules: 1 rule');
  await guest.write(RULES, 'Ruleset(s) collector(system) { Rule { lgo } }');
  expect((await guest.run('systemctl restart sysranger')).status).not.toBe(0);
});

test('a reload 0.3 s after the start reloads, and so does a bare SIGHUP', async () => {
  await guest.write(RULES, rulesWith('first'));
  await guest.sh(
    'systemctl stop sysranger; systemctl start --no-block sysranger; sleep 0.3; systemctl reload sysranger',
  );
  expect([await unitProperty('sysranger', 'ActiveState'), await unitProperty('sysranger', 'NRestarts')]).toEqual([
    'active',
    '0',
  ]);
  await guest.write(RULES, rulesWith('second'));
  await guest.sh('systemctl kill --kill-whom=main -s HUP sysranger');
  await expect.poll(() => fates('second')).toEqual(['log']);
});

test('a reload with broken rules fails, the old rules go on, and the journal has our name and the true levels', async () => {
  await startMonitor(rulesWith('first'));
  const pid = await unitProperty('sysranger', 'MainPID');
  await guest.write(RULES, 'Ruleset(s) collector(system) { Rule { lgo } }');
  expect((await guest.run('systemctl reload sysranger')).status).not.toBe(0);
  const lines = await journal('sysranger');
  expect(lines).toContainEqual(expect.stringMatching(/^sysranger 6 .*watching with/));
  expect(lines).toContainEqual(expect.stringMatching(/^sysranger 3 .*lgo/));
  expect(lines).toContainEqual(expect.stringMatching(/^sysranger [34] .*the old rules go on/));
  expect(lines.filter((line) => !line.startsWith('sysranger ') || /<\d>/.test(line))).toEqual([]);

  await guest.write(RULES, rulesWith('mended'));
  await guest.sh('systemctl reload sysranger');
  await expect.poll(() => fates('mended')).toEqual(['log']);
  expect(await unitProperty('sysranger', 'MainPID')).toBe(pid);
});

test('the watchdog leaves a working monitor alone, and replaces one that hangs', async () => {
  await guest.write(
    '/run/systemd/system/sysranger.service.d/test.conf',
    '[Service]\nWatchdogSec=10\nTimeoutAbortSec=2\n',
  );
  await guest.sh('systemctl daemon-reload');
  await startMonitor(rulesWith('first'));
  const pid = await unitProperty('sysranger', 'MainPID');
  await guest.sh('sleep 15');
  expect(await unitProperty('sysranger', 'MainPID')).toBe(pid);
  await guest.sh(`kill -STOP ${pid}`);
  await expect.poll(() => unitProperty('sysranger', 'MainPID')).not.toBeOneOf([pid, '0']);
  await expect.poll(() => unitProperty('sysranger', 'ActiveState')).toBe('active');
  await guest.sh('systemctl stop sysranger; rm -r /run/systemd/system/sysranger.service.d; systemctl daemon-reload');
});

test("a fleet's four units start, deliver a notice, restart a unit and reload", async () => {
  await guest.write(
    '/root/hook.cjs',
    `require('http').createServer((request, response) => {
       request.pipe(require('fs').createWriteStream('/root/hook.log', { flags: 'a' })).on('close', () => response.end());
     }).listen(8099, '127.0.0.1');`,
  );
  await guest.write(
    RULES,
    `config { every(5s) groupwait(0s) } Contact(admin) { page(http://127.0.0.1:8099/) }
     Ruleset(u) collector(unit) { Rule(web) { name(nginx) failed restart(nginx) page(admin) } }`,
  );
  await guest.sh(`systemd-run --unit t-hook /usr/lib/sysranger/node /root/hook.cjs
    sysranger fleet init /root/fleet --server 127.0.0.1:4222; sysranger fleet add-host guest --dir /root/fleet
    systemd-run --unit t-nats nats-server -c /root/fleet/nats.conf
    cp /root/fleet/*.creds /etc/sysranger/; cp /root/fleet/hosts/guest.creds /etc/sysranger/host.creds
    echo NATS_URL=tls://127.0.0.1:4222 >/etc/sysranger/fleet.env`);
  await guest.sh(`systemctl start ${FLEET.join(' ')}; systemctl kill -s KILL nginx`, { timeout: 200_000 });
  await expect
    .poll(() => guest.read('/root/hook.log').catch(() => ''))
    .toContain('unit nginx had failed, and has been restarted');
  expect(await guest.sh('curl -sf http://localhost/')).toContain('nginx');
  await expect.poll(() => guest.sh('curl -s http://127.0.0.1:7264/api/status')).toContain('"name":"guest"');
  await guest.sh(`systemctl reload ${FLEET.slice(0, 3).join(' ')}`);
  for (const unit of FLEET)
    expect([unit, await unitProperty(unit, 'ActiveState'), await unitProperty(unit, 'NRestarts')]).toEqual([
      unit,
      'active',
      '0',
    ]);
});
