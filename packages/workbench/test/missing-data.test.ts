import { expect, test } from 'vitest';
import { checkRulesText } from '../../grammar/src/index.ts';
import { MissingData } from '../src/index.ts';

test.each([
  [true, []],
  [false, ['Daemon(webd)']],
])("a daemon's pids are not sent on the bus, so a fleet's recording (%s) does not lack them", (isFromBus, lacks) => {
  const { program } = checkRulesText(
    'Daemon(webd) { pidfile(/run/webd.pid) } Ruleset(d) collector(daemon) { Rule { name(webd) number(eq,0) log } }',
  );
  const missing = new MissingData(program);
  missing.see(
    { host: 'a', collector: 'daemon', at: 0, every: 30, facts: {}, instances: [{ name: 'webd', number: 1 }] },
    isFromBus,
  );
  expect(missing.of(program.rulesets[0].rules[0])).toEqual(lacks);
});
