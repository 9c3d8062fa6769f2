import { mkdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { COMMAND, canUnshare, fate, jsonLines, sandbox, start } from '../support/sandbox.ts';

test.runIf(canUnshare)("on a full disk, the operator's commands work, and status is up to date", async () => {
  const box = sandbox();
  mkdirSync(box.path('disk'));
  box.rules(`Collector(gauge) { command(cat ${box.path('instances')}) }
    Ruleset(r) collector(gauge) { Rule { run(/bin/true) continue } Rule { value(level, +1) log } }`);
  // The disk is filled again before each command, as whatever had filled it would take any space that was freed.
  const script = `set -e
    mount -t tmpfs -o size=2m small disk
    ranger() { ${process.execPath} ${COMMAND} "$@" --state-dir disk/state; }
    full() { cat /dev/zero >> disk/filler 2> /dev/null || true; ranger "$@"; }
    echo '{"name":"a","level":1}' > instances
    ranger once site.rules
    echo '{"name":"a","level":1} {"name":"b","level":1} {"name":"c","level":1}' | tr ' ' '\\n' > instances
    full silence add --instance b --reason kept
    full silence end "$(full silence add --instance c --reason ended)"
    full ack --instance a
    full reset
    full once site.rules --json --every 5m > actions || true
    date +%s%3N > before-last
    full once site.rules --every 5m || true
    full status --json > status-when-full
    cat disk/state/resets/*.json > reset
    rm disk/filler
    ranger once site.rules || true
    ranger status --json > status-with-room`;
  const { status, stderr } = await start('unshare', ['-rm', 'sh', '-c', script], { cwd: box.dir }).ended;
  expect(status, stderr).toBe(0);

  const repairs = jsonLines(box.read('actions')).filter(({ instance }) => instance !== 'a');
  expect(repairs.map((action) => `${action.instance} ${fate(action)}`).sort()).toEqual([
    'b run held silenced',
    'c run done',
  ]);
  const whenFull = JSON.parse(box.read('status-when-full'));
  expect(whenFull.alerts.map(({ instance, state }) => `${instance} ${state}`)).toEqual([
    'c firing',
    'a acked',
    'b silenced',
  ]);
  expect(Date.parse(whenFull.hosts[0].lastSeen)).toBeGreaterThanOrEqual(Number(box.read('before-last')));
  expect(JSON.parse(box.read('reset')).key).toBe('*');

  const cannotWrite = ({ faults }) => faults.some(({ text }) => text.includes('State is kept in memory'));
  expect([cannotWrite(whenFull), cannotWrite(JSON.parse(box.read('status-with-room')))]).toEqual([true, false]);
});
