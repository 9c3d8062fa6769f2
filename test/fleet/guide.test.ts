import { existsSync, readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { ask } from '../support/console.ts';
import { NATS_SERVER } from '../support/nats.ts';
import { sparePort } from '../support/ports.ts';
import { COMMAND, ROOT, sandbox, start } from '../support/sandbox.ts';
import { mailServer } from '../support/servers.ts';

/** Ends a child's whole process group with the test. */
function startGroup(program, args, options) {
  const child = start(program, args, { ...options, detached: true });
  onTestFinished(() => {
    try {
      process.kill(-child.pid, 'SIGKILL');
    } catch {
      // All of it has ended.
    }
  });
  return child;
}

test('the walk-through in the fleet guide works as typed, but for its port and mail server', async () => {
  const box = sandbox();
  const [, section] = /## On one machine\n(.*?)\n## /s.exec(readFileSync(`${ROOT}/docs/fleet.md`, 'utf8'));
  const blocks = (kind) =>
    Array.from(section.matchAll(new RegExp(`\`\`\`${kind}\n(.*?)\`\`\``, 'gs')), ([, text]) => text);
  box.rules(`${blocks('rules')[0]} config { smtp(${(await mailServer()).url}) }`);
  box.script('bin/sysranger', `exec ${process.execPath} ${COMMAND} "$@"`);
  box.script('bin/nats-server', `exec ${NATS_SERVER} "$@"`);
  const port = await sparePort();
  const [setUp, look] = blocks('sh').map((text) => text.replaceAll('4222', port));
  const script = `${setUp}\nuntil grep -qs www1 notifier/ranger.log; do sleep 0.2; done\n${look}\nwait`;
  const shell = startGroup('bash', ['-ec', script], {
    cwd: box.dir,
    env: { ...process.env, PATH: `${box.path('bin')}:${process.env.PATH}` },
  });
  const { status, stdout } = await shell.ended;
  expect(status).toBe(0);
  expect(stdout).toMatch(/^Set aside: +0 messages$/m);
  expect(stdout.match(/www1 hello: system www1: log/g).length).toBeGreaterThan(1);
});

test('the demonstration runs a fleet in dry run, and leaves nothing behind', async () => {
  const demo = startGroup(process.execPath, [
    COMMAND,
    'fleet',
    'demo',
    '--json',
    '--agents',
    '2',
    '--nats-server',
    NATS_SERVER,
  ]);
  await expect
    .poll(() => demo.actions.filter(({ label }) => label === 'hello').map(({ host }) => host))
    .toEqual(expect.arrayContaining(['demo1', 'demo2']));
  await expect
    .poll(() => demo.actions)
    .toContainEqual(expect.objectContaining({ host: 'demo2', action: 'restart', rehearsal: true }));
  await demo.said('Ctrl-C');
  const [, url] = /the console is at (\S+)\//.exec(demo.stderr);
  const answerTo = async (route) => (await ask(`${url}/api/${route}`)).json;
  await expect
    .poll(async () => (await answerTo('status')).hosts.map(({ name, state }) => `${name} ${state}`).sort())
    .toEqual(['demo1 reporting', 'demo2 reporting']);
  expect((await answerTo('status')).alerts).toContainEqual(
    expect.objectContaining({ host: 'demo2', rule: 'missing', reason: expect.stringContaining('is not running') }),
  );
  await expect
    .poll(async () => (await answerTo('watched')).watched.filter(({ name }) => name === 'demo-daemon'))
    .toMatchObject([{ host: 'demo2', state: 'down' }]);
  expect((await answerTo('host?name=demo1')).limits).toEqual([{ chart: 'loadavg', rule: 'load', value: 8 }]);
  demo.kill('SIGINT');
  expect((await demo.ended).status).toBe(0);
  const [, creds] = /--creds (\S+)/.exec(demo.stderr);
  expect(existsSync(creds)).toBe(false);
  expect(() => process.kill(-demo.pid, 0)).toThrow('ESRCH');
});
