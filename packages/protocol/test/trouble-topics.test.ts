import { expect, test } from 'vitest';
import { COLLECTOR_FAILS, isLastingTopic, RELOAD_FAILED, RULE_STOPPED } from '../src/index.ts';

test.each([
  [COLLECTOR_FAILS, 'process', 'collector process'],
  [RULE_STOPPED, 'hogs/too big', 'killlimit hogs/too big'],
  [RELOAD_FAILED, '5', 'reload 5'],
])('a topic is built and read as earlier releases spell it: %#', (family, name, topic) => {
  expect([family.topicFor(name), family.nameIn(topic), isLastingTopic(topic)]).toEqual([topic, name, true]);
  expect(family.nameIn('spool is full')).toBeUndefined();
});

test('a fixed topic lasts only if it matches whole', () =>
  expect(['spool is full', 'spool is full again', 'spool stuck'].map(isLastingTopic)).toEqual([true, false, false]));
