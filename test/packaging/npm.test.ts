import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, lstatSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ask, urlOf } from '../support/console.ts';
import { ruleset } from '../support/rig.ts';
import { fate, ROOT, sandbox, start } from '../support/sandbox.ts';

const NODE_LTS = 26;
const TIMEOUT = 300_000;

/** A repository that holds the working tree as it is, and nothing that was built or installed. */
function freshClone(box) {
  const git = (cwd, ...args) =>
    execFileSync(
      'git',
      ['-c', 'user.name=test', '-c', 'user.email=test@example.org', '-c', 'commit.gpgsign=false', ...args],
      { cwd, encoding: 'utf8' },
    );
  const files = git(ROOT, 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0');
  for (const file of files.filter((name) => name && existsSync(`${ROOT}/${name}`)))
    cpSync(`${ROOT}/${file}`, box.path(`clone/${file}`));
  for (const step of [
    ['init', '-q'],
    ['add', '.'],
    ['commit', '-qm', 'test'],
  ])
    git(box.path('clone'), ...step);
  return box.path('clone');
}

async function npm(cwd, ...args) {
  // What `npm test` puts in the environment is about this checkout, and a user's shell has none of it.
  const own =
    /^(npm_(package|lifecycle|command|config_(local_prefix|prefix|global_prefix|loglevel))|INIT_CWD|NODE_PATH)/;
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !own.test(name)));
  env.PATH = env.PATH.split(':')
    .filter((folder) => !folder.includes('node_modules/.bin'))
    .join(':');
  const result = await start('npm', [...args, '--prefer-offline', '--no-audit'], { cwd, env }).ended;
  expect(result.status, result.stderr).toBe(0);
  return result;
}

/** Uses the worker pool, systeminformation, the native addon and a real signal, with the checkout gone. */
async function expectWorkingInstall(box, env = process.env) {
  rmSync(box.path('clone'), { recursive: true, force: true });
  const child = await box.sleeper();
  // An earlier call's state would hold the notice back as a repeat.
  const state = ['--state-dir', `state-${child.name}`];
  box.rules(
    `${ruleset('process', `name(${child.name}) kill`)} Ruleset(s) collector(system) { Rule { size(gt,1) log } }`,
  );
  const { actions, stderr } = await start(
    box.path('global/bin/sysranger'),
    ['once', 'site.rules', '--json', ...state],
    { cwd: box.dir, env },
  ).ended;
  expect([actions.map(fate).sort(), stderr]).toEqual([['kill done', 'log'], '']);
  const installed = box.path('global/lib/node_modules/system-ranger');
  expect(lstatSync(installed).isDirectory()).toBe(true);
  expect((await start('node', ['-e', "require('koffi').load(null)"], { cwd: installed, env }).ended).status).toBe(0);
  box.rules(ruleset('system', 'log'));
  const flags = ['run', 'site.rules', '--dry-run', '--listen', '0', ...state];
  const url = await urlOf(start(box.path('global/bin/sysranger'), flags, { cwd: box.dir, env }));
  expect([(await ask(`${url}/app.js`)).status, existsSync(`${installed}/share/man/man1/sysranger.1`)]).toEqual([
    200,
    true,
  ]);
}

test('npm start works on a fresh clone, and its tarball runs outside it, on the current Node LTS too', {
  timeout: TIMEOUT,
}, async () => {
  const box = sandbox();
  const clone = freshClone(box);
  const { stdout, stderr } = await npm(clone, 'start');
  expect(stdout).toMatch(/overview: system .* would log: linux on \d+ CPUs/);
  expect(stderr).toContain('This was a dry run');

  await npm(clone, 'pack', '--pack-destination', box.dir);
  await npm(
    box.dir,
    'install',
    '-g',
    '--prefix',
    box.path('global'),
    box.path(readdirSync(box.dir).find((name) => name.endsWith('.tgz'))),
  );
  await expectWorkingInstall(box);

  // This is the package that "npm install node" takes its program from.
  const lts = `node-${process.platform}-${process.arch}`;
  await npm(box.dir, 'install', '--prefix', box.path('lts'), `${lts}@${NODE_LTS}`);
  const env = { ...process.env, PATH: `${box.path(`lts/node_modules/${lts}/bin`)}:${process.env.PATH}` };
  expect(execFileSync('node', ['--version'], { env }).toString()).toMatch(`v${NODE_LTS}.`);
  await expectWorkingInstall(box, env);
});

test('npm install -g from git runs outside the checkout', { timeout: TIMEOUT }, async () => {
  const box = sandbox();
  await npm(box.dir, 'install', '-g', '--prefix', box.path('global'), `git+file://${freshClone(box)}`);
  await expectWorkingInstall(box);
});

test('the lockfile names no registry', () => {
  expect(readFileSync(`${ROOT}/pnpm-lock.yaml`, 'utf8')).not.toMatch(/https?:|tarball:/);
});
