import { describe, expect, test } from 'vitest';
import { call } from '../../../test/support/in-process.ts';
import { sandbox } from '../../../test/support/sandbox.ts';

const HOGS = `Ruleset(hogs) collector(process) {
  Rule { user(root) }
  Rule(overtime) { time(gt,6h) kill mail($user) }
  Rule(busy) { loadavg(gt,3) cpu(gt,20) nice }
}`;

describe('test', () => {
  const TESTS = `${HOGS}
Test(passes) { 0 process user=ann time=7h; expect kill; expect mail to ann once; expect nothing else }
Test(too <early> # SKIP) {
  every 1h
  0..5h process pid=42 name=sim user=ann time=0..5h cpu=99 loadavg=4
  expect kill at 5h
  forbid nice
}`;

  test('a failure shows the difference and the explanation', async () => {
    const box = sandbox();
    box.rules(TESTS);
    const { status, stdout } = await call(box, 'test', 'site.rules');
    expect(status).toBe(1);
    for (const part of [
      /^ok +site.rules: passes$/m,
      /site.rules:10: expect kill at 5h: but it never happened\n +- expect kill at 5h\n +at 0s test busy: process 42 \(sim\): would nice/,
      /on test, at 5h\n(.*\n)*? +time\(gt,6h\) +failed +time is 5h +<- stopped here/,
      /site.rules:11: forbid nice: but it happened once\n +\+ at 0s test busy/,
      /^2 tests, 1 failed$/m,
    ])
      expect(stdout).toMatch(part);
  });

  test.each([
    ['expect kill 2 times', 'it happened once'],
    ['expect mail to bo', 'never happened'],
    ['expect mail on 7', 'No snapshot of the test has such an instance'],
    ['expect mail host other', 'never happened'],
    ['expect mail by busy', 'never happened'],
    ['expect mail saying "other words"', 'never happened'],
    ['expect kill held protected', 'never happened'],
    ['expect kill; expect nothing else', 'would mail ann'],
    ['forbid kil', 'Did you mean kill?'],
    ['forbid kill by overtme', 'Did you mean overtime?'],
    ['0 process cup=1; expect kill', 'Did you mean cpu?'],
    ['0 process cpu=3,5; expect kill', 'Write a fraction with a point'],
    ['0 process size=6h; expect kill', 'is a duration'],
    ['0..1w process cpu=1; every 1s; 0..1w process cpu=1; expect kill', 'would be 604801 snapshots'],
    ['', 'checks nothing'],
  ])('"%s" fails', async (lines, why) => {
    const box = sandbox();
    box.rules(`${HOGS} Test(t) { 0 process user=ann time=7h; ${lines} }`);
    const { status, stdout, stderr } = await call(box, 'test', 'site.rules');
    expect([status, stdout + stderr]).toEqual([1, expect.stringContaining(why)]);
  });
});
