import { describe, expect, test } from 'vitest';
import { checkQuery, checkRulesText } from '../../grammar/src/index.ts';
import { HistoryReport, Query } from '../src/index.ts';

const snapshot = (instances, at = 0, facts = {}) => ({
  host: 'www1',
  collector: 'process',
  at,
  every: 30,
  facts,
  instances,
});
const PROCESSES = [
  { pid: 1, name: 'python3', user: 'ann', cpu: 5, size: 5 * 2 ** 30 },
  { pid: 2, name: 'python2', user: 'ann', cpu: 90, size: 2 ** 20 },
  { pid: 3, name: 'cc', user: 'bob', cpu: null, size: 2 ** 20 },
  { pid: 4, name: 'cc', user: 'bob', cpu: 40, size: 2 ** 20 },
];

function ask(tests, terms = {}, snapshots = [snapshot(PROCESSES, 0, { loadavg: 4 })]) {
  const query = new Query({ collector: 'process', logic: tests && checkQuery('process', tests).logic, ...terms });
  const rows = [...snapshots.flatMap((one) => query.add(one)), ...query.end()];
  return { query, rows, pids: rows.map(({ values }) => values.pid) };
}

describe('query', () => {
  test.each([
    ['name(python.*) size(gt,4G)', [1], 0],
    ['user(bob) or cpu(gt,50)', [2, 3, 4], 0],
    ['cpu(gt,10)', [2, 4], 1],
    ['not cpu(gt,10)', [1], 1],
    ['user(ann) cpu(gt,10) loadavg(gt,3)', [2], 0],
    ['fds(gt,1)', [], 4],
  ])('%s gives %j, and cannot tell about %i', (tests, pids, undecided) => {
    const answer = ask(tests);
    expect([answer.pids, answer.query.undecided.count]).toEqual([pids, undecided]);
  });

  test('a sort puts the largest first and the unknown last, over all snapshots', () => {
    expect(ask(undefined, { sort: 'cpu' }).pids).toEqual([2, 4, 1, 3]);
    expect(ask(undefined, { sort: 'name', limit: 3 }).pids).toEqual([3, 4, 2]);
    const many = Array.from({ length: 30 }, (_, at) =>
      snapshot(
        Array.from({ length: 1000 }, (_, pid) => ({ pid, cpu: at === 3 ? pid : 1 })),
        at,
      ),
    );
    const { rows } = ask(undefined, { sort: 'cpu', limit: 2 }, many);
    expect(rows.map(({ at, values }) => [at, values.pid])).toEqual([
      [3, 999],
      [3, 998],
    ]);
  });

  test('a sum is unknown if a part of it is', () => {
    expect(ask(undefined, { by: 'user' }).rows.map(({ values }) => values)).toMatchObject([
      { user: 'ann', rows: 2, cpu: 95 },
      { user: 'bob', rows: 2, cpu: null, size: 2 ** 21 },
    ]);
  });

  test.each([
    [{ sort: 'cpi' }, 'Did you mean cpu?'],
    [{ fields: ['pid', ''] }, '--fields cannot be ""'],
    [{ by: 'user', fields: ['cmd'] }, 'cmd cannot be'],
    [{ by: 'user', sort: 'loadavg' }, 'loadavg cannot be'],
  ])('%j is refused', (terms, text) => expect(() => ask(undefined, terms)).toThrow(text));

  test.each([
    ['cpu(gt,1) kill', 'only reads'],
    ['test(touch /tmp/x)', 'runs no command'],
    ['cpu(gt,1) for(1m)', 'has no memory'],
    ['size(gt,+1G)', 'has no memory'],
    ['largest(cpu)', 'does not choose'],
    ['cpu(gt,1) or', 'not complete'],
    ['cpu(gt,1) } Protect { user(a)', 'takes only tests'],
    ['cpu(gt,1) } config { every(1s)', 'takes only tests'],
    ['cpu(gt,1) continue', 'takes only tests'],
  ])('the tests %s are refused', (tests, text) => {
    const { logic, diagnostics } = checkQuery('process', tests);
    expect([logic, diagnostics[0].line, diagnostics[0].message]).toEqual([undefined, 1, expect.stringContaining(text)]);
  });

  test.each(['cpuu(gt,1)', 'size(gt,4h)', 'name(()', 'inodes(gt,1)'])(
    '%s gets the error that it gets in a rule',
    (tests) => {
      const inRule = checkRulesText(`Ruleset(r) collector(process) { Rule {\n${tests}\n log } }`).diagnostics[0];
      expect(checkQuery('process', tests).diagnostics[0]).toEqual({ ...inRule, line: 1 });
    },
  );
});

test('a report counts each alert once, and times only those that it saw whole', () => {
  const at = (minute) => new Date(minute * 60_000).toISOString();
  const rule = { host: 'www1', ruleset: 'hogs', line: 1, label: 'big', held: null };
  const action = (minute, alert, user, more) => ({
    ...rule,
    at: at(minute),
    alert,
    collector: 'process',
    call: '',
    values: { user },
    ...more,
  });
  const resolved = (minute, alert) => ({ ...rule, at: at(minute), alert, action: 'resolved', text: '' });
  const report = new HistoryReport(10 * 60_000, Infinity);
  const failure = action(21, 'b', 'ann', { action: 'kill', outcome: 'failed' });
  for (const record of [
    action(0, 'a', 'bob', { action: 'mail', text: '' }),
    action(11, 'a', 'bob', { action: 'kill', held: 'protected' }),
    resolved(12, 'a'),
    action(20, 'b', 'ann', { action: 'mail', text: '' }),
    failure,
    action(22, 'b', 'ann', { action: 'mail', held: 'repeat' }),
    resolved(25, 'b'),
    action(30, 'b', 'ann', { action: 'kill', outcome: 'done' }),
    resolved(31, 'b'),
    action(32, 'c', 'cy', { label: 'lasting', action: 'mail', held: 'repeat' }),
  ])
    report.add(record);
  expect(report.rows('user')).toEqual([
    { by: 'user', name: 'ann', alerts: 2, notices: 1, repairs: 1, failed: 1, held: 0, median: 60, longest: 300 },
    { by: 'user', name: 'bob', alerts: 1, notices: 0, repairs: 0, failed: 0, held: 1, median: null, longest: null },
  ]);
  expect(report.failures).toEqual([failure]);
  const { program } = checkRulesText(
    'Ruleset(hogs) collector(process) { Rule { user(root) } Rule(big) { size(gt,1G) log } Rule(old) { time(gt,1d) log } Rule(lasting) { cpu(gt,1) log } }',
  );
  expect(report.neverFired(program)).toEqual(['hogs/old']);
});
