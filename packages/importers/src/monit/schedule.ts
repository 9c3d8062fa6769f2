import { Untranslatable } from '../untranslatable.ts';
import { NUMBER, type Statement } from './statement.ts';
import { duration } from './write.ts';

// Monit counts cycles, and our rules count time. Each span here ends half a cycle from the snapshot that decides it,
// so that a snapshot which is a little early or late changes nothing.

const DAYS = ['sun', 'mon', 'tue', 'wed', 'thu', 'fri', 'sat'];

export const seesCycles = (statement: Statement): boolean =>
  statement.sees(NUMBER, 'cycles?') || statement.sees(NUMBER, NUMBER, 'cycles?');

/** `for 3 cycles` or `3 times within 5 cycles`, as a call. Nothing if once is enough. */
export function readCycles(statement: Statement, cycle: number): string[] {
  if (!seesCycles(statement)) return [];
  const times = statement.number();
  const within = statement.optionalNumber() ?? times;
  statement.take('cycles?');
  if (times > within) throw new Untranslatable(`nothing happens ${times} times in ${within} cycles`);
  if (times <= 1) return [];
  return [
    times === within
      ? `for(${duration((times - 1.5) * cycle)})`
      : `count(ge, ${times}, ${duration((within - 0.5) * cycle)})`,
  ];
}

/** A test that passes only in the first of several snapshots in a row that reach it. */
export const firstTimeOnly = (cycle: number): string => `count(eq, 1, ${duration(1.5 * cycle)})`;

/** The numbers that a field of a cron line stands for. */
function numbersOf(field: string, count: number): Set<number> {
  const ranges = field.split(',').map((part) => {
    const [, from, to = from] = part === '*' ? ['', 0, count - 1] : (/^(\d+)(?:-(\d+))?$/.exec(part) ?? []);
    if (!(Number(from) <= Number(to) && Number(to) < count)) throw new Untranslatable(`"${part}" cannot be read`);
    return Array.from({ length: Number(to) - Number(from) + 1 }, (_, i) => Number(from) + i);
  });
  return new Set(ranges.flat());
}

/** A cron line such as `* 8-19 * * 1-5`, as a call of `during`. Undefined if it means always. */
export function duringOf(cron: string): string | undefined {
  const [minute = '', hour = '', date, month, weekday, extra] = cron.trim().split(/\s+/);
  if (!weekday || extra) throw new Untranslatable('a cron line has five fields');
  if (date !== '*' || month !== '*') throw new Untranslatable('during takes days of the week, and no dates');
  const minutes = numbersOf(minute, 60);
  const hours = numbersOf(hour, 24);
  const days = numbersOf(weekday, 7);
  const isOn = (time: number): boolean => hours.has(Math.floor(time / 60)) && minutes.has(time % 60);
  const clock = (time: number): string =>
    [Math.floor(time / 60), time % 60].map((part) => String(part).padStart(2, '0')).join(':');
  const spans: string[] = [];
  for (let time = 0, from = 0; time < 1440 && minutes.size * hours.size < 1440; time++) {
    if (!isOn(time)) from = time + 1;
    else if (!isOn(time + 1)) spans.push(`${clock(from)}-${clock(time + 1)}`);
  }
  const parts = [...(days.size < 7 ? DAYS.filter((_, day) => days.has(day)) : []), ...spans];
  return parts.length > 0 ? `during(${parts.join(', ')})` : undefined;
}
