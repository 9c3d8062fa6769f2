import { describe, expect, test } from 'vitest';
import { call } from '../../../test/support/in-process.ts';
import { START } from '../../../test/support/rig.ts';
import { sandbox } from '../../../test/support/sandbox.ts';

describe('what is ambiguous names its cause', () => {
  test.each([
    ['loadavg(gt,3,5)', 'probably a decimal comma'],
    ['time(gt,20M)', 'Minutes are 20m'],
    ['user(root\u200b)', 'an invisible character'],
  ])('%s', async (text, cause) => {
    const box = sandbox();
    expect(
      (await call(box, 'check', box.rules(`Ruleset(r) collector(process) { Rule { ${text} } }`))).stderr,
    ).toContain(cause);
  });

  test.each([
    ['"at":"2026-01-05 10:00"', 'a time with its zone'],
    ['"at":"05/01/2026"', 'a time with its zone'],
    [`"at":${START}`, 'epoch seconds'],
    ['"at":1,"AT":2', 'differ only in case'],
  ])('%s', async (at, cause) => {
    const box = sandbox();
    const recording = box.write('r.jsonl', `{${at},"host":"h","collector":"system","instances":[]}\n`);
    expect((await call(box, 'replay', recording, '--rules', box.rules(''))).stderr).toContain(cause);
  });
});
