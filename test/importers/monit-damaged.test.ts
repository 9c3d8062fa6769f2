import { expect, test } from 'vitest';
import { checkRulesText } from '../../packages/grammar/src/index.ts';
import { importMonit } from '../../packages/importers/src/index.ts';

const translate = (text) =>
  importMonit(text, { path: 'monitrc', find: () => [], identify: (path) => path, read: () => '' });

const WEB = 'check process web with pidfile /run/web.pid start program = "/bin/up" stop program = "/bin/down"';

test('whatever is cut out of a control file, the rules that are printed pass check', { timeout: 300_000 }, () => {
  const words =
    `set daemon 30 set alert a@b.test { size } set mail-format { subject: x } ${WEB} depends on f every 2 cycles
    if failed port 80 protocol http request "/" for 2 times within 3 cycles then stop else if succeeded then start
    if failed port 81 then unmonitor if failed port 82 then restart if not exist then restart if cpu > 5% then unmonitor
    if 3 restarts within 5 cycles then exec "/bin/x" check file f path /f ignore match "a" if match "b" then restart
    check program p path "/bin/p" timeout 5 seconds depends on web if changed status then alert`.split(/\s+/);
  for (let from = 0; from < words.length; from++)
    for (const length of [1, 3]) {
      const control = words.toSpliced(from, length).join(' ');
      const errors = checkRulesText(translate(control).rules).diagnostics.filter(
        ({ severity }) => severity === 'error',
      );
      expect(errors, control).toEqual([]);
    }
});
