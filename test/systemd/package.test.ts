import { afterAll, expect, test } from 'vitest';
import { PACKAGE, sendPackage } from '../../scripts/guest/install-package.mjs';
import { jsonLines } from '../support/sandbox.ts';
import { guest, unitProperty } from './support/guest.ts';

const RULES = '/etc/sysranger/site.rules';
const NEWER_PACKAGE = '/root/sysranger-newer.deb';

/** Every path on the disk that has our name in it, but for the packages that the tests sent. */
const ourPaths = async () =>
  (await guest.sh("find / -xdev -ipath '*sysranger*' ! -path '/root/*'")).split('\n').filter(Boolean);

const history = async () =>
  jsonLines(await guest.sh('sysranger history --json')).filter(({ action }) => !['start', 'stop'].includes(action));

/** Waits until the monitor that is now running has loaded its rules, and returns its process id. */
async function monitorStarted() {
  const invocation = await unitProperty('sysranger', 'InvocationID');
  await expect.poll(() => guest.sh(`journalctl -o cat _SYSTEMD_INVOCATION_ID=${invocation}`)).toContain('watching');
  return unitProperty('sysranger', 'MainPID');
}

// The other files need the package as it was.
afterAll(() => guest.sh(`rm -f ${NEWER_PACKAGE}; dpkg --purge sysranger; dpkg --install ${PACKAGE}`));

test('installing enables and starts nothing', async () => {
  const units = JSON.parse(await guest.sh("systemctl list-unit-files --output=json 'sysranger*'"));
  expect(Object.fromEntries(units.map((unit) => [unit.unit_file, unit.state]))).toEqual({
    'sysranger.service': 'disabled',
    'sysranger-agent.service': 'disabled',
    'sysranger-console.service': 'disabled',
    'sysranger-evaluator.service': 'disabled',
    'sysranger-notifier.service': 'disabled',
  });
  expect(await guest.sh("systemctl list-units --no-legend 'sysranger*'; dpkg --verify sysranger")).toBe('');
});

test('the command runs with no Node on the host, with its native addon and its man page', async () => {
  expect((await guest.run('command -v node nodejs')).stdout).toBe('');
  const checks = jsonLines(await guest.sh(`sysranger doctor ${RULES} --json`));
  expect(checks).toContainEqual(expect.objectContaining({ check: 'signals', result: 'ok' }));
  expect(await guest.sh(`sysranger check --strict ${RULES}`, { user: 'ann' })).toContain('ok');
  expect(await guest.sh('man --where sysranger')).toBe('/usr/share/man/man1/sysranger.1.gz\n');
});

test('the compile cache is valid on another processor than the one that built it', async () => {
  await guest.write(
    '/tmp/cache.cjs',
    `const read = (name, encoding) => require('fs').readFileSync('/usr/lib/sysranger/dist/' + name, encoding);
     const script = new (require('vm').Script)(read('command.cjs', 'latin1'), { cachedData: read('command.cjs.v8') });
     console.log(script.cachedDataRejected ? 'rejected' : 'accepted');`,
  );
  expect(await guest.sh('/usr/lib/sysranger/node /tmp/cache.cjs')).toBe('accepted\n');
});

test('the service runs the shipped rules as its main process, and repairs nothing', async () => {
  await guest.sh('systemctl start sysranger');
  const pid = await monitorStarted();
  expect(await guest.sh(`cat /proc/${pid}/comm; readlink /proc/${pid}/exe`)).toBe(
    'sysranger\n/usr/lib/sysranger/node\n',
  );
  await expect
    .poll(async () => JSON.parse((await guest.run('sysranger status --json')).stdout).hosts)
    .toMatchObject([{ name: 'guest', state: 'reporting' }]);
  expect(await history()).toEqual([]);
  await guest.sh('systemctl stop sysranger');
  expect(await unitProperty('sysranger', 'Result')).toBe('success');
});

test('an upgrade keeps edited rules and the state, and restarts only the unit that is running', async () => {
  const edited = `${await guest.read(RULES)}Ruleset(mine) collector(system) { Rule(mine) { size(gt,1) log } }\n`;
  await guest.write(RULES, edited);
  await guest.sh('systemctl enable sysranger; systemctl restart sysranger');
  const oldPid = await monitorStarted();
  await expect.poll(history).not.toEqual([]);
  const [first] = await history();

  await sendPackage(guest, NEWER_PACKAGE, '999');
  await guest.sh(`dpkg --install ${NEWER_PACKAGE}`);

  expect(await guest.sh('dpkg-query --show sysranger')).toBe('sysranger\t999\n');
  expect(await guest.read(RULES)).toBe(edited);
  const pid = await monitorStarted();
  expect(pid).not.toBe(oldPid);
  // The link would end in "(deleted)" if this were still the old program.
  expect(await guest.sh(`readlink /proc/${pid}/exe`)).toBe('/usr/lib/sysranger/node\n');
  expect(await history()).toContainEqual(first);
  expect(await unitProperty('sysranger', 'UnitFileState')).toBe('enabled');
  const loaded = JSON.parse(await guest.sh("systemctl list-units --output=json 'sysranger*.service'"));
  expect(loaded.map(({ unit }) => unit)).toEqual(['sysranger.service']);
});

test('removing stops the service and keeps rules and state, and purging leaves nothing', async () => {
  await guest.sh(`
    systemctl enable --now sysranger
    echo NATS_URL=nats://127.0.0.1 >/etc/sysranger/fleet.env
    # This leaves state in the place where a sandboxed unit has it.
    systemd-run --wait -p DynamicUser=yes -p StateDirectory=sysranger-notifier touch /var/lib/sysranger-notifier/state`);
  const pid = await monitorStarted();

  await guest.sh('dpkg --remove sysranger');
  expect((await guest.run(`test -e /proc/${pid}`)).status).toBe(1);
  expect(await unitProperty('sysranger', 'LoadState')).toBe('not-found');
  const kept = await ourPaths();
  expect(kept).toEqual(
    expect.arrayContaining([RULES, '/var/lib/sysranger', '/var/lib/private/sysranger-notifier/state']),
  );
  expect(kept.filter((path) => path.startsWith('/usr'))).toEqual([]);

  await guest.sh('dpkg --purge sysranger');
  expect(await ourPaths()).toEqual([]);
});
