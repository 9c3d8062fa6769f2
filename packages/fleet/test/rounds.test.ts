import { expect, test } from 'vitest';
import { programOf, SECOND, START } from '../../../test/support/rig.ts';
import { ManualClock } from '../../runtime/src/index.ts';
import { receiptFor, rulesLeftToFleet } from '../src/operator-requests.ts';
import { Rounds } from '../src/rounds.ts';

test('a round is complete when its slowest partition has answered, and each partition has its own time', async () => {
  const [clock, completed] = [new ManualClock(), []];
  const rounds = new Rounds(clock, ({ time }) => completed.push(time));
  for (const seq of [1, 2, 3]) {
    rounds.begin(
      10 * SECOND,
      new Map([
        [0, seq],
        [7, seq],
      ]),
    );
    rounds.noteTick(0, seq);
    await clock.advance(10 * SECOND);
  }
  expect([completed, rounds.timeOf(0), rounds.timeOf(7)]).toEqual([[], 30 * SECOND, 0]);
  expect([rounds.isBehind(0), rounds.isBehind(7), rounds.isBehind()]).toEqual([false, true, true]);

  // The first tick was lost, and the second comes twice.
  for (const seq of [2, 2, 3]) rounds.noteTick(7, seq);
  expect([completed, rounds.isBehind()]).toEqual([[20 * SECOND, 30 * SECOND], false]);
});

test.each([
  ['', ['r/turns', 'r/elsewhere']],
  ['fleetlimit(1, 1m)', ['r/turns', 'r/elsewhere', 'r/plain', 'r/ending']],
  ['fleetlimit(1, 1m) standalone(1m, restart)', ['r/turns', 'r/elsewhere', 'r/ending']],
])('with config { %s }, a receipt keeps a standalone agent from %j', (settings, names) => {
  const program = programOf(`config { ${settings} } Ruleset(r) collector(daemon) {
    Rule(turns) { name(a) atmost(1) restart(a) }
    Rule(elsewhere) { name(b) via(ctl1) run(/bin/x) }
    Rule(plain) { name(c) restart(c) }
    Rule(ending) { name(d) kill }
    Rule(notice) { name(e) log } }`);
  const { silences } = receiptFor({ host: 'a', at: START, facts: {} }, new Map(), START, rulesLeftToFleet(program));
  expect([...silences.values()].map(({ rule }) => rule)).toEqual(names);
});
