import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { checkRulesText } from '../../packages/grammar/src/index.ts';
import { importMonit } from '../../packages/importers/src/index.ts';
import { debianPackage } from '../support/debian-programs.ts';
import { call } from '../support/in-process.ts';
import { sandbox } from '../support/sandbox.ts';

const translate = (text) =>
  importMonit(text, { path: 'monitrc', find: () => [], identify: (path) => path, read: () => '' });

/** The rules for a control file that can be translated whole. They must pass `check`. */
function rulesFor(text) {
  const { rules, untranslated } = translate(text);
  expect([untranslated, checkRulesText(rules).diagnostics]).toEqual([[], []]);
  return rules;
}

const WEB = 'check process web with pidfile /run/web.pid start program = "/bin/up" stop program = "/bin/down"';

test("all of Debian's conf-available is imported, and passes a strict check, singly and from its monitrc", async () => {
  const [box, { root }] = [sandbox(), debianPackage('monit')];
  execFileSync('cp', ['-r', `${root}/etc`, box.dir]);
  const names = readdirSync(box.path('etc/monit/conf-available'));
  expect(names.length).toBeGreaterThan(10);
  execFileSync('cp', [...names, '../conf-enabled'], { cwd: box.path('etc/monit/conf-available') });
  let last = '';
  for (const file of [...names.map((name) => `conf-available/${name}`), 'monitrc']) {
    const { status, stdout, stderr } = await call(box, 'import-monit', `etc/monit/${file}`, '--root', box.dir);
    expect([file, status, checkRulesText(stdout).diagnostics], stderr).toEqual([file, 0, []]);
    last = stdout;
  }
  expect(last.match(/^Daemon\(/gm)).toHaveLength(names.length);
  expect(last).toContain('every(2m)');
});

describe('the rules do what Monit would', () => {
  test('a command gets the very arguments that Monit would give it', async () => {
    const box = sandbox();
    const words = ['a  b', '$HOME $$', '"q"', '(,]', '&&', 'back\\slash', '#'];
    const command = `"${box.script('print', 'printf "%s|" "$@" >> "$0.out"; exit 3')} ${words.map((one) => `'${one}'`).join(' ')}"`;
    box.rules(rulesFor(`check program p with path ${command} if status = 3 then exec ${command}`));
    await box.once();
    expect(box.read('print.out')).toBe(`${words.join('|')}|`.repeat(2));
  });
});

test('what is not translated is a comment, is listed with its file and line, and makes the status 1', async () => {
  const box = sandbox();
  box.write(
    'conf.d/web',
    `# The shop.\n${WEB}\n  if failed security attribute "x"\n    then alert\n  depends on nothing\n  if cpu > 9% then restart # busy\n`,
  );
  box.write('conf.d/web~', 'nonsense');
  const control = box.write(
    'monitrc',
    `include ${box.dir}/conf.d/*\ninclude ${box.dir}/monitrc\ninclude /no/such/*\ncheck file f path "/f`,
  );
  const { status, stdout, stderr } = await box.sysranger('import-monit', control);
  expect(stderr.match(/\w+:\d+(?=: not translated)/g).sort()).toEqual([
    'monitrc:2',
    'monitrc:3',
    'monitrc:4',
    'web:3',
    'web:5',
  ]);
  expect([status, checkRulesText(stdout).diagnostics]).toEqual([1, []]);
  for (const text of ['# The shop.', '#   if failed security attribute "x" then alert', '# busy', 'cpu(gt, 9)'])
    expect(stdout).toContain(text);
  // Its dependency was lost, so it must not repair.
  expect(stdout).not.toMatch(/\b(restart|run)\(/);
});
