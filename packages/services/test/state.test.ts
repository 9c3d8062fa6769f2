import { chmodSync, existsSync, mkdirSync, statSync } from 'node:fs';
import { UsageError } from '@sysranger/protocol';
import { expect, test } from 'vitest';
import { sandbox } from '../../../test/support/sandbox.ts';
import { isForFleet, openOperatorStores, openState } from '../src/state.ts';
import { inspectStateFolder } from '../src/state-directory.ts';
import { loadToken } from '../src/token.ts';

const log = { info() {}, warn: expect.unreachable };
/** An empty text only ends a trouble. */
const noTrouble = (_, text) => expect(text).toBe('');
const silence = { from: 0, until: 1, reason: 'why', by: 'ann' };

test('a state directory is made private, and takes one monitor at a time', async () => {
  const box = sandbox();
  await openState(box.state, false, noTrouble, log);
  expect([statSync(box.state).mode & 0o777, box.read('state/format')]).toEqual([0o700, 'sysranger state 1\n']);
  await expect(openState(box.state, false, noTrouble, log)).rejects.toThrow('another sysranger is using');
});

test("a dry run reads the monitor's state beside it, and writes nothing", async () => {
  const box = sandbox();
  const live = await openState(box.state, false, noTrouble, log);
  await live.silences.put('a', silence, 0);
  const dry = await openState(box.state, true, expect.unreachable, log);
  await dry.silences.put('b', silence, 0);
  expect([...(await dry.silences.list()).keys()]).toEqual(['a']);

  await openState(box.path('absent'), true, expect.unreachable, log);
  expect(existsSync(box.path('absent'))).toBe(false);
});

test("a newer release's directory, and one that others can write to, are refused", async () => {
  const box = sandbox();
  box.write('newer/format', 'sysranger state 99\n');
  await expect(openOperatorStores({ stateDir: box.path('newer') }, false, log)).rejects.toThrow('upgrade sysranger');
  mkdirSync(box.path('open/other'), { recursive: true });
  chmodSync(box.path('open'), 0o777);
  expect(() => inspectStateFolder(box.path('open'))).toThrow('other users can write to it');
});

test('options name either a fleet or a state directory', () => {
  expect([isForFleet({ nats: ['bus'] }), isForFleet({ stateDir: '/x' })]).toEqual([true, false]);
  expect(() => isForFleet({ nats: ['bus'], stateDir: '/x' })).toThrow(UsageError);
  expect(() => isForFleet({ creds: 'operator.creds' })).toThrow(UsageError);
});

test('a token is made once, and is refused if other users can read it', async () => {
  const path = sandbox().path('token');
  expect(await loadToken(path)).toBe(await loadToken(path));
  chmodSync(path, 0o644);
  await expect(loadToken(path)).rejects.toThrow('open to all users');
});

test("an operator's command leaves a damaged silence for the monitor to report", async () => {
  const box = sandbox();
  const warnings = [];
  const { silences } = await openOperatorStores({ stateDir: box.state }, true, { warn: (text) => warnings.push(text) });
  box.write('state/silences/a.json', '{"version":1,');
  await silences.list();
  await silences.list();
  const troubles = [];
  await (await openState(box.state, false, (_, text) => text && troubles.push(text), log)).silences.list();
  expect([warnings, troubles]).toEqual([
    [expect.stringContaining('is damaged')],
    [expect.stringContaining('set aside')],
  ]);
});
