import { expect, test } from 'vitest';
import { fate, sandbox } from '../support/sandbox.ts';

test('a silence holds the repairs of a running monitor until it is ended, and the history tells the story', async () => {
  const box = sandbox();
  const child = await box.sleeper();
  const silence = (...args) => box.sysranger('silence', ...args, '--state-dir', box.state);
  box.rules(`Ruleset(hogs) collector(process) { Rule(cull) { name(${child.name}) size(gt,1K) kill log } }`);

  const id = (
    await silence('add', '--rule', 'hogs', '--instance', child.name, '--for', '2h', '--reason', 'a benchmark')
  ).stdout.trim();
  await silence('add', '--host', 'elsewhere', '--reason', 'not this host');
  await silence('add', '--all', '--for', '100ms', '--reason', 'soon over');
  const monitor = await box.run('--host', 'web1');
  await expect.poll(() => monitor.actions.length).toBeGreaterThan(1);
  expect([new Set(monitor.actions.map(fate)), child.running]).toEqual([new Set(['kill held silenced']), true]);
  expect((await silence('list', '--json')).actions).toMatchObject([
    { host: 'elsewhere' },
    { id, rule: 'hogs', host: null, reason: 'a benchmark' },
  ]);
  expect((await silence()).stdout).toMatch(
    new RegExp(`^${id} +\\* +hogs +${child.name} +all +ends in (1h59m|2h) .* a benchmark$`, 'm'),
  );

  expect(await silence('end', 'nothing')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('there is no silence nothing'),
  });
  expect((await silence('end', id)).status).toBe(0);
  expect((await child.ended).signal).toBe('SIGTERM');
  await expect.poll(() => monitor.actions.map(fate)).toContain('log');

  const [killed, ...others] = await box.history(
    '--action',
    'kill',
    '--result',
    'done',
    '--host',
    'web.',
    '--rule',
    'cull',
    '--instance',
    String(child.pid),
    '--since',
    '1h',
  );
  expect(others).toEqual([]);
  expect(killed).toMatchObject({
    because: [expect.stringMatching(/^size\(gt,1K\) at /)],
    values: { pid: child.pid, name: child.name, size: expect.any(Number) },
  });
  expect(await box.history('--result', 'silenced', '--limit', '1')).toMatchObject([
    { detail: `silence ${id}: a benchmark` },
  ]);
  for (const filter of [
    ['--host', 'other'],
    ['--rule', 'other'],
    ['--instance', '1'],
    ['--until', '1h'],
    ['--since', '2999-01-01'],
  ]) {
    expect(await box.history(...filter)).toEqual([]);
  }
});
