import { describe, expect, test } from 'vitest';
import { call } from '../../../test/support/in-process.ts';
import { sandbox } from '../../../test/support/sandbox.ts';
import { checkRulesText } from '../../grammar/src/index.ts';
import { importMonit } from '../src/index.ts';

const translate = (text) =>
  importMonit(text, { path: 'monitrc', find: () => [], identify: (path) => path, read: () => '' });

/** The rules for a control file that can be translated whole. They must pass `check`. */
function rulesFor(text) {
  const { rules, untranslated } = translate(text);
  expect([untranslated, checkRulesText(rules).diagnostics]).toEqual([[], []]);
  return rules;
}

/** Runs a Test block on the translation, so that it is judged by what it does. */
async function expectBehaviour(control, scenario) {
  const box = sandbox();
  box.rules(`${rulesFor(control)}\nTest(t) {\n${scenario}\n}`);
  const { status, stdout, stderr } = await call(box, 'test', 'site.rules');
  expect(status, stdout + stderr).toBe(0);
}

const WEB = 'check process web with pidfile /run/web.pid start program = "/bin/up" stop program = "/bin/down"';

test.each([
  ['CHECK SYSTEM $HOST IF LoadAvg (5min) Per Core Greater Than 1.5 THEN Alert', 'ratio(loadavg5, numcpus, gt, 1.5)'],
  [
    'check system s if loadavg > 5 then alert if loadavg(15 min) > 1 then alert',
    /loadavg\(gt, 5\).*loadavg15\(gt, 1\)/s,
  ],
  [
    'check system s if cpu usage (wait) > 20% then alert if memory > 2 GB then alert',
    /value\(iowait, gt, 20\).*size\(gt, 2G\)/s,
  ],
  ['set daemon 60 with start delay 240 check system s if swap > 5% then alert', 'swap(gt, 5) uptime(gt, 4m)'],
  [
    `${WEB} if total memory > 10% then alert if children > 9 then alert`,
    /ratio\(rss, memtotal, gt, 10%\).*number\(gt, 10\)/s,
  ],
  [`${WEB} not every "* 0-3 * * 0"`, 'not during(sun, 00:00-04:00)'],
  [`${WEB} every "30-59 22-23 * * 1-2"`, 'during(mon, tue, 22:30-23:00, 23:30-24:00)'],
  [
    'check process check matching "a|b" group mail start = "/bin/up" as uid shop and gid shop',
    /cmd\('.\*\(\?:a\|b\).\*'\).*as\(shop\)/s,
  ],
  ['check process a pidfile /a start = "/bin/up" as uid shop and gid www', 'start(runuser -u shop -g www -- /bin/up)'],
  [
    'check filesystem f path /srv/ if space free < 10% then alert if inode usage > 30000 then alert',
    /name\(\/srv\) pct\(gt, 90\).*inodesused/s,
  ],
  ['check filesystem f path /dev/sda1 if space > 1 GB then alert', 'value(device, eq, /dev/sda1) size(gt, 1G)'],
  [
    'check directory d path "/a b/[c]" if timestamp is older than 2 hours then alert',
    String.raw`name('/a b/\[c\]') age(gt, 2h)`,
  ],
  [
    'check network n interface eth0.5 if total uploaded > 36 kB in last hour then alert',
    'average(sent, 1h, gt, 10.24)',
  ],
  ['check program user path "/bin/x -y" every 4 cycles if status != 0 then alert', 'collector(user-program) every(2m)'],
  ['check host h address ::1 if failed icmp type echo count 3 then alert', "at('[::1]') protocol(ping)"],
  [
    'check host h address a.test if failed port 587 protocol smtp using tls then alert',
    'protocol(smtp) starttls insecure',
  ],
  ['check host h address a.test if failed port 53 protocol dns then alert', 'at(tcp:a.test:53) protocol(dns)'],
  [
    String.raw`check host h address a.test if failed port 7 send "it's\0xFF\r\n" expect "^\<x" then alert`,
    String.raw`send('it\x27s\xFF\r\n') expect('^\bx')`,
  ],
  [
    `set ssl { verify: enable } check host h address a.test if failed port 443 protocol https request /x status < 500
     with http headers [Host: "b.test:443", A: b] and certificate valid > 30 days then alert`,
    /at\(https:\/\/a.test\/x\) accept\(100-499\) header\('Host: b.test:443'\) header\('A: b'\) \}.*down or expires\(lt, 30d\)/s,
  ],
  [
    'set mail-format { from: Ops <ops@a.test>\n subject: $5 $HOSTx\n message: END\n # $DATE }',
    /mailfrom\('Ops <ops@a.test>'\).*Subject: \$\$5 \$\{host\}x\nEND\n # \$date\nEND_/s,
  ],
])('%s', (control, wanted) => {
  expect(rulesFor(`${control}\ncheck file last path /last`)).toMatch(wanted);
});

describe('the rules do what Monit would', () => {
  test('cycles are counted, in a row or within a window', () =>
    expectBehaviour(
      `set daemon 60 check system s
       if memory usage > 90% for 3 cycles then alert
       if swap usage > 90% for 3 times within 5 cycles then alert`,
      `0..1m system mem=95 swap=0
       2m system mem=5 swap=95
       3m..5m system mem=95 swap=0
       6m system mem=5 swap=95
       7m system mem=5 swap=95
       8m system mem=5 swap=0
       9m system mem=5 swap=95
       expect log by s-memory at 5m once
       expect log by s-swap at 9m once`,
    ));

  test('exec runs once for a fault, and its else when that ends', () =>
    expectBehaviour(
      'check system s if memory > 90% then exec "/bin/sad" else if succeeded then exec "/bin/glad"',
      `0..10m system mem=95
       10m30s..12m system mem=5
       expect run at 0..10m once
       expect run at 10m30s..12m once`,
    ));

  test('a daemon is not started while what it depends on is at fault', () =>
    expectBehaviour(
      `${WEB} depends on bin, data check file bin path /bin/web if failed permission 755 then unmonitor
       check filesystem data path /data`,
      `0..5m daemon name=web number=0
       0..5m filesystem name=/data exists=true
       0..2m file name=/bin/web exists=true mode=0777
       2m30s..5m file name=/bin/web exists=true mode=0755
       expect restart held inhibited
       forbid restart at 0..2m
       expect restart at 2m30s..4m`,
    ));

  test('a daemon that a rule has stopped stays stopped', () =>
    expectBehaviour(
      `${WEB} if children > 5 then stop`,
      `0 daemon name=web number=9
       0 file name=/run/web.stopped exists=false
       30s..5m daemon name=web number=0
       30s..5m file name=/run/web.stopped exists=true
       expect run at 0 2 times
       forbid restart`,
    ));

  test('each recipient gets the events that it asked for', () =>
    expectBehaviour(
      `set alert ann@a.test set alert bo@a.test only on { nonexist } set alert cy@a.test but not on { nonexist }
       check file f path /f if size > 1 then alert noalert ann@a.test alert di@a.test { size }`,
      `0 file name=/f exists=true size=5
       30s file name=/f exists=false
       expect mail by f-size to cy
       expect mail by f-size to di
       expect mail by f-missing to bo
       expect nothing else`,
    ));
});

test('no password is printed, from a statement, a comment or one that was not translated', async () => {
  const box = sandbox();
  const control = `# allow admin:hunter2
    set mailserver a.test port 465 username "ann@a.test" password "hunter2" using ssl # was password 'hunter2'
    set httpd port 2812 allow admin:"hunter2"
    set mmonit https://monit:hunter2@a.test/collector
    check host h address a.test
      if failed url https://ann:hunter2@a.test/ then alert
      if failed port 80 protocol http username ann password hunter2 with http headers [Authorization: Bearer hunter2] then alert
      if failed port 3306 protocol mysql username ann password "hunter2" then alert
      if failed port 1812 type udp protocol radius secret hunter2 then alert
      if failed port 1 password hunter2 nonsense then alert`;
  const { stdout, stderr } = await call(box, 'import-monit', box.write('monitrc', control));
  expect(stdout + stderr).not.toContain('hunter2');
  expect(stdout).toMatch(
    /smtp\(smtps:\/\/ann%40a.test@a.test:465\)\s+smtppassword\(file:.*login\(ann, file:.*Authorization: file:/s,
  );
});
