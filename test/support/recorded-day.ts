import { proc, START } from './rig.ts';
import { sandbox } from './sandbox.ts';

// A small recording with its rules, for the tests of replay, explain and test.

export const line = (minute, instances, more) =>
  `${JSON.stringify({ at: START / 1000 + minute * 60, host: 'www1', collector: 'process', instances, ...more })}\n`;

export const HOGS = `Ruleset(hogs) collector(process) {
  Rule { user(root) }
  Rule(overtime) { time(gt,6h) kill mail($user) }
  Rule(busy) { loadavg(gt,3) cpu(gt,20) nice }
}`;
export const hours = (count) => ({ time: count * 3600 });
export const DAY = [
  line(0, [proc(42, hours(5)), proc(7, { user: 'root' })]),
  line(1, [proc(42, hours(7))]),
  line(2, [proc(42, hours(8))]),
  line(3, []),
].join('');

export function withDay(rules = HOGS) {
  const box = sandbox();
  box.rules(rules);
  box.write('day.jsonl', DAY);
  return box;
}
