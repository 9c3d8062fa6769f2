// What the package holds. test/systemd/package.test.ts installs it.

import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { catalogue } from '../../packages/grammar/src/index.ts';
import { findInstalled } from '../../scripts/debian.mjs';
import { ROOT, sandbox, start } from '../support/sandbox.ts';

const SCRIPT = `${ROOT}/scripts/deb/main.mjs`;
const canBuild = findInstalled('dpkg-shlibdeps') && !process.config.variables.node_shared;
const buildWith = (nodeFlags, args, options) => start(process.execPath, [...nodeFlags, SCRIPT, ...args], options).ended;

test.runIf(canBuild)('the Debian package is complete, and its command runs outside the checkout', async () => {
  const box = sandbox();
  const flags = ['--version', '1.2+test', '--compression', 'none', '--output', box.dir];
  const built = await start('sh', ['-c', 'umask 077; exec "$@"', 'sh', process.execPath, SCRIPT, ...flags]).ended;
  expect([built.stderr, built.stdout]).toEqual(['', expect.stringMatching(/\/sysranger_1\.2\+test_\w+\.deb\n$/)]);
  const dpkgDeb = (action, ...args) => execFileSync('dpkg-deb', [action, built.stdout.trim(), ...args]).toString();

  expect(dpkgDeb('--field', 'Depends')).toMatch(/^libc6 \(>= .*libstdc\+\+6/);
  expect(new Set(dpkgDeb('--contents').match(/^\S+ \S+/gm))).toEqual(
    new Set(['drwxr-xr-x', '-rwxr-xr-x', '-rw-r--r--', 'lrwxrwxrwx'].map((mode) => `${mode} root/root`)),
  );
  dpkgDeb('--raw-extract', box.path('root'));
  expect(spawnSync('md5sum', ['--check', '--quiet', 'DEBIAN/md5sums'], { cwd: box.path('root') }).status).toBe(0);
  expect(readdirSync(box.path('root/usr/lib/systemd/system'))).toEqual(readdirSync(`${ROOT}/share/systemd`));
  expect(box.read('root/usr/share/doc/sysranger/copyright').match(/^== \S+/gm)).toEqual(
    expect.arrayContaining(['== System', '== Node.js', '== koffi', '== piscina', '== commander']),
  );

  const rules = box.read('root/DEBIAN/conffiles').trim();
  expect(box.read('root/usr/lib/systemd/system/sysranger.service')).toContain(` run ${rules} `);
  const words = box.read(`root${rules}`).replace(/#.*/g, '').match(/\w+/g);
  expect(words.filter((word) => catalogue.get(word)?.group === 'repair')).toEqual([]);

  const folder = box.path('root/usr/lib/sysranger');
  const node = (...args) => start(`${folder}/node`, args, { cwd: folder, env: {} }).ended;
  const sysranger = (...args) => node(box.path('root/usr/bin/sysranger'), ...args);
  expect(await sysranger('check', '--strict', box.path(`root${rules}`))).toMatchObject({ status: 0, stderr: '' });
  const uncommented = box.rules(box.read(`root${rules}`).replace(/^# (Ruleset| +Rule|\})/gm, '$1'));
  expect(await sysranger('check', '--strict', uncommented)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('3 rulesets'),
  });
  const loadLibraries = "require('koffi').load(null); require('piscina'); import('systeminformation/mem')";
  expect(await node('-e', loadLibraries)).toMatchObject({ status: 0, stderr: '' });
});

test.runIf(canBuild)('the build refuses a bad version, and a Node that needs libraries of its own', async () => {
  expect(await buildWith([], ['--version', 'new'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('"new" is not a Debian version'),
  });
  const sharedNode =
    "Object.defineProperty(process, 'config', { value: { variables: { node_shared_openssl: true } } })";
  expect(await buildWith(['--import', `data:text/javascript,${sharedNode}`], [])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("is not self-contained: it needs this machine's openssl"),
  });
});

test('the build says what to install if dpkg-deb is missing', async () => {
  expect(await buildWith([], [], { env: { PATH: sandbox().dir } })).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/lacks: dpkg-deb.*apt-get install .*dpkg-dev/s),
  });
});
