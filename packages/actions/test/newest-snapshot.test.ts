import { describe, expect, test } from 'vitest';
import { proc, rig, ruleset, SECOND, START } from '../../../test/support/rig.ts';
import { fate } from '../../../test/support/sandbox.ts';

/** Feeds snapshots ten seconds apart while the commands are delayed, as on a bus that is away, and then delivers them. */
async function delayed(rules, collector, ...snapshots) {
  const site = await rig(rules);
  const { bus, repairer, records } = site;
  const publish = bus.publish.bind(bus);
  const waiting = new Map();
  bus.publish = async (topic, message) =>
    topic === 'commands' ? void waiting.set(message.id, message) : publish(topic, message);
  for (const [index, instances] of snapshots.entries()) await site.feed(index * 10 * SECOND, collector, instances);
  bus.publish = publish;
  for (const command of waiting.values()) await publish('commands', command).then(() => repairer.idle());
  await repairer.idle();
  return records.filter(({ call }) => call).map(fate);
}

const pud = (number, size = 1) => [{ name: 'pud', number, size }];

describe("a repair is made only if the host's newest snapshot still calls for it", () => {
  const restart = ruleset('daemon', 'name(pud) number(lt,1) restart(pud) or page(admin)');

  test('a daemon that has come back is not restarted, and nobody is paged', async () =>
    expect(await delayed(restart, 'daemon', pud(0), pud(0), pud(1))).toEqual(Array(2).fill('restart held gone')));

  test('one that is still dead is restarted once, however long the backlog', async () =>
    expect(await delayed(restart, 'daemon', ...Array(10).fill(pud(0)))).toEqual([
      'restart done',
      ...Array(9).fill('restart held repeat'),
    ]));

  test.each([
    ['has calmed down', ['cpu(gt,50) kill'], { cpu: 1 }, 'kill held gone'],
    ['can no longer be measured', ['cpu(gt,50) kill'], { cpu: null }, 'kill held gone'],
    ['has become exempt', ['state(T)', 'cpu(gt,50) kill'], { cpu: 90, state: 'T' }, 'kill held gone'],
    ['is as busy as before', ['state(T)', 'cpu(gt,50) for(0s) kill'], { cpu: 90 }, 'kill done'],
    [
      'now trips the other test of a choice',
      ['cpu(gt,50) or size(gt,1G) kill'],
      { cpu: 1, size: 2 ** 31 },
      'kill done',
    ],
  ])('a process that %s', async (_, rules, later, wanted) => {
    const [first] = await delayed(
      ruleset('process', ...rules),
      'process',
      [proc(101, { cpu: 90, state: 'R' })],
      [proc(101, { state: 'R', ...later })],
    );
    expect(first).toBe(wanted);
  });

  test('a line of a log has been written, although the next snapshot does not show it again', async () => {
    const log = (lines) => [{ name: '/log', exists: true, lines }];
    expect(
      await delayed(ruleset('file', 'name(/log) match(FATAL) restart(pud)'), 'file', log('FATAL'), log('')),
    ).toEqual(['restart done']);
  });
});

test('with killgrace(100s), the restart waits for the old process, whatever the snapshots show meanwhile', async () => {
  const startedAt = [];
  const site = await rig(`config { killgrace(100s) } ${ruleset('daemon', 'name(pud) size(gt,1G) kill restart(pud)')}`, {
    machine: { restart: () => `at ${startedAt.push(site.clock.now() - START)}` },
    // The process ignores TERM, and ends on KILL.
    pin() {
      let last = '';
      const ends = (within) =>
        new Promise((resolve) => (last === 'SIGKILL' ? resolve(true) : site.clock.after(within, () => resolve(false))));
      const signal = (name) => {
        last = name;
        return true;
      };
      return { signal, ends, release() {} };
    },
  });
  for (const second of [0, 30, 60]) await site.feed(second * SECOND, 'daemon', pud(1, 2 ** 31));
  await site.feed(85 * SECOND, 'daemon', pud(1, 1));
  await site.until(200 * SECOND);
  expect(startedAt).toEqual([100 * SECOND]);
});
