import { execFileSync } from 'node:child_process';
import { appendFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { daemonBox } from '../support/daemons.ts';
import { debianPackage } from '../support/debian-programs.ts';
import { sparePort } from '../support/ports.ts';
import { mailServer } from '../support/servers.ts';

// One control file, for Debian's Monit and, imported, for us. Two monitors that both repaired one daemon would hide
// each other's faults, so they first watch the same things together, and then each repairs alone.

const DAEMON = `
  const [port, pidfile] = process.argv.slice(2);
  require('node:http').createServer((_, response) => response.end('Welcome')).listen(port, '127.0.0.1', () =>
    require('node:fs').writeFileSync(pidfile, process.pid + '\\n'));`;

async function site(mode) {
  const [box, mail, port] = [daemonBox(), await mailServer(), await sparePort()];
  const [pidfile, program] = [box.path('shop.pid'), box.write('shop.cjs', DAEMON)];
  const start = box.script('start', `setsid ${process.execPath} ${program} ${port} ${pidfile} >/dev/null 2>&1 &`);
  const stop = box.script(
    'stop',
    `[ -s ${pidfile} ] && grep -q ${program} /proc/$(cat ${pidfile})/cmdline && kill -9 $(cat ${pidfile}); rm -f ${pidfile}`,
  );
  const [settings, journal] = [box.write('shop.conf', 'a\n'), box.write('shop.log', '')];
  const control = (to) => `set daemon 1
    set idfile ${box.path('id')}
    set statefile ${box.path('monit.state')}
    set pidfile ${box.path('monit.pid')}
    set limits { startTimeout: 5 seconds }
    set mailserver 127.0.0.1 port ${mail.port}
    set mail-format { subject: $SERVICE $EVENT }
    set alert ${to}@example.org but not on { instance, pid, ppid }
    check process shop with pidfile ${pidfile}
      start program = "${start}"
      stop program = "${stop}"
      mode ${mode}
      if failed host 127.0.0.1 port ${port} protocol http content = "Wel+come" with timeout 2 seconds for 2 cycles then restart
    check file settings with path ${settings}
      if changed checksum then exec "${box.script('note', `echo "$1" >> ${box.path('ran')}`)} ${to}"
    check file journal with path ${journal}
      ignore content = "harmless"
      if content = "ERROR|FATAL" then alert
      if size > 1 kB then alert`;
  const imported = await box.sysranger('import-monit', box.write('imported', control('sysranger')));
  expect(imported.status).toBe(0);
  box.rules(imported.stdout);
  const pid = () => Number(box.read('shop.pid'));
  const launchers = {
    monit: () =>
      debianPackage('monit').start('usr/bin/monit', ['-I', '-c', box.write('monitrc', control('monit'), 0o600)]),
    sysranger: () => box.launch('run', 'site.rules', '--state-dir', box.state),
  };
  const answers = () =>
    fetch(`http://127.0.0.1:${port}`, { signal: AbortSignal.timeout(1000) }).then(Boolean, () => false);
  const subjects = (to) =>
    mail.mails.filter(({ rcpt }) => rcpt[0].startsWith(to)).map(({ subject, text }) => `${subject} ${text}`);
  return { box, start, program, pid, launchers, answers, subjects };
}

test('both report the same faults of one daemon, port and file, and no others', async () => {
  const { box, start, pid, launchers, answers, subjects } = await site('passive');
  execFileSync(start);
  await expect.poll(answers).toBe(true);
  const bothSay = async (monit, ours) => {
    await expect.poll(() => subjects('monit').join('\n')).toMatch(monit);
    await expect.poll(() => subjects('sysranger').join('\n')).toMatch(ours);
  };
  // Both must have seen the files before they change, which a first fault that is already there shows.
  appendFileSync(box.path('shop.log'), `${'.'.repeat(2000)}\n`);
  const monitors = [launchers.monit(), launchers.sysranger()];
  await bothSay(/journal Size failed/, /journal-size/);

  appendFileSync(box.path('shop.log'), 'ERROR but harmless\nFATAL no disk\n');
  await bothSay(/journal Content match.*FATAL no disk/s, /journal-content.*FATAL no disk/);
  box.write('shop.conf', 'b\n');
  await bothSay(/settings Checksum changed/, /settings-checksum-changed/);
  process.kill(pid(), 'SIGSTOP');
  await bothSay(/shop Connection failed/, /shop-\d+-down/);
  process.kill(pid(), 'SIGCONT');
  await bothSay(/shop Connection succeeded/, /Resolved.*shop-\d+/);
  process.kill(pid(), 'SIGKILL');
  await bothSay(/shop Does not exist/, /shop-missing/);

  for (const monitor of monitors) monitor.kill('SIGTERM');
  await Promise.all(monitors.map(({ ended }) => ended));
  expect(box.read('ran').split('\n').sort()).toEqual(['', 'monit', 'sysranger']);
  expect([...subjects('monit'), ...subjects('sysranger')].join('\n')).not.toContain('harmless\n');
  const firings = (await box.history('--action', 'mail'))
    .filter(({ held, label }) => label && !held)
    .map(({ label }) => label.replace(/\d+/, 'PORT'));
  expect(new Set(firings)).toEqual(
    new Set(['journal-size', 'journal-content', 'settings-checksum-changed', 'shop-PORT-down', 'shop-missing']),
  );
  expect(await answers()).toBe(false);
});

test.each(['monit', 'sysranger'])(
  '%s starts the daemon, and replaces it when it dies and when it hangs',
  async (name) => {
    const { box, program, pid, launchers, answers } = await site('active');
    launchers[name]();
    await expect.poll(answers).toBe(true);
    for (const signal of ['SIGKILL', 'SIGSTOP']) {
      await expect.poll(pid).toBeGreaterThan(0);
      const old = pid();
      process.kill(old, signal);
      await expect.poll(async () => pid() > 0 && pid() !== old && (await answers())).toBe(true);
      expect(box.copies(`${program} `)).toEqual([pid()]);
    }
  },
);
