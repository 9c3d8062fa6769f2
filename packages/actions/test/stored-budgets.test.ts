import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { fleetRig } from '../../../test/support/fleet-rig.ts';
import { programOf, START } from '../../../test/support/rig.ts';
import { listEvaluators } from '../../bus/src/nats/index.ts';
import { rulesById } from '../../grammar/src/index.ts';
import { ManualClock } from '../../runtime/src/index.ts';
import { Ledger } from '../../state/src/index.ts';
import { OtherRules } from '../src/decide/other-rules.ts';

// A fleet of the hosts a and b wrote this sample. The host a was the first to be repaired, by both rules.
const sample = () => JSON.parse(readFileSync(new URL('../../../test/stored/budgets-1.json', import.meta.url), 'utf8'));

test('the stored turn, queue and stopped rule still hold, and an old reset frees neither', async () => {
  const stored = sample();
  const fleet = await fleetRig(stored.text, undefined, stored);
  const [, key, id] = stored.rows.find(([table]) => table === 'appliedResets');
  await fleet.resets.put(key, { id }, 0);
  await fleet.feed(0, 'system', { c: [{ name: 'c' }] }, () => ({ facts: { uptime: 1 } }));
  expect(fleet.records.filter(({ call }) => call)).toMatchObject([
    { label: 'turns', held: 'waiting', detail: 'atmost(1): a has the turn, and b is next of 2 waiting' },
    { label: 'everywhere', held: 'limit' },
  ]);
});

test('the stored repairs still count towards fleetlimit', async () => {
  const stored = sample();
  const rows = stored.rows.filter(([table]) => table.startsWith('repairedHosts'));
  const fleet = await fleetRig(stored.text, undefined, { ...stored, rows });
  await fleet.feed(0, 'system', { c: [{ name: 'c' }] }, () => ({ facts: { uptime: 1 } }));
  expect(fleet.troubles()).toEqual([expect.stringContaining('after repairs on 1 host: a')]);
});

test('the stored episode still counts as a strike', async () => {
  const stored = sample();
  const [{ seen }] = stored.memory[0][1].episodes.byUser['people/root'];
  const fleet = await fleetRig(stored.text, undefined, stored);
  for (const number of [0, 1])
    await fleet.feed(seen - START + 30_000 * (number + 1), 'user', { a: [{ name: 'root', number }] });
  expect(fleet.lastOf('a').because).toContain('strikes(ge,1,1d,fleet) at 2');
});

test('a rule that was kept in version 2 is the same as that rule read from its file', () => {
  const { text, rows } = sample();
  const others = new OtherRules(new Ledger({ stored: rows }), new ManualClock());
  const rule = rulesById(programOf(text)).get('rolling/turns');
  expect(others.find({ rule: rule.id, fingerprint: rule.fingerprint })).toEqual(rule);
});

test("an evaluator's entry is still read", async () => {
  const { subject, data } = sample().evaluator;
  const streams = {
    info: async () => ({ state: { subjects: { [subject]: 1 } } }),
    getMessage: async (_, { last_by_subj }) =>
      last_by_subj === subject && { data: Buffer.from(data), time: new Date() },
  };
  const names = { stream: (name) => name, subject: (name) => name };
  const listed = await listEvaluators({ persist: (request) => request({ manager: { streams }, names }) });
  expect(listed).toMatchObject([{ host: 'ops1', rules: 'c91aba7a8925' }]);
});
