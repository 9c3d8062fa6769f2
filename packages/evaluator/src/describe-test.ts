import { type Comparison, formatDuration, type Test, units } from '@sysranger/grammar';
import { type Reading, shorten } from '@sysranger/protocol';
import { meanOf } from './checks/averages.ts';
import type { Subject } from './checks/check.ts';
import { changeOf } from './checks/files.ts';
import { localTime, secondsToFull } from './checks/times.ts';

const shown = (value: unknown): string => (value == null ? 'unknown' : shorten(String(value), 200));

function describeMeasure(test: Comparison, { value, growth }: Reading): string {
  if (value === null) return `${test.field} is unknown`;
  // Show the exact value if rounding would make it look equal to a threshold: 90.04 passes "over 90", but prints as 90.
  const { format } = units[test.unit];
  const isClose = test.thresholds.some(
    ({ level }) => level !== undefined && level !== value && format(level) === format(value),
  );
  const measure = `${test.field} is ${isClose ? value : format(value)}`;
  if (test.thresholds.every((threshold) => threshold.growth === undefined)) return measure;
  return `${measure}, ${growth === null ? 'with no earlier value' : `${growth < 0 ? 'down' : 'up'} ${format(Math.abs(growth))}`}`;
}

/** What a test looks at, in words. */
export function describeTest(test: Test, reading: Reading, subject: Subject): string {
  const { heading, instance } = subject;
  const { facts } = heading;
  switch (test.kind) {
    case 'compare':
      return describeMeasure(test, reading);
    case 'select': {
      const byId = test.idField && test.patterns.some(({ text }) => /^\d+$/.test(text));
      return `${test.field} is ${shown(instance[test.field])}${byId ? `, ${test.idField} is ${shown(instance[test.idField ?? ''])}` : ''}`;
    }
    case 'flag':
      return `${test.field} is ${shown(instance[test.field])}`;
    case 'host':
      return `host is ${heading.host}`;
    case 'arch':
      return `arch is ${shown(facts.os)}-${shown(facts.arch)}`;
    case 'option': {
      const options =
        facts.options && Object.entries(facts.options).map(([name, value]) => (value ? `${name}=${value}` : name));
      return `options are ${shown(options && (options.join(' ') || 'none'))}`;
    }
    case 'command': {
      const passed = facts.tests?.[test.command];
      return typeof passed === 'boolean' ? `the command ${passed ? 'succeeded' : 'failed'}` : 'its result is unknown';
    }
    case 'mode':
      return `mode is ${shown(instance.mode)}`;
    case 'match':
      if (reading.result === 'unknown') return 'its new lines are unknown';
      if (reading.text == null) return 'no new line matches';
      return `a new line is: ${shown(reading.text.split('\n')[0])}${(reading.value ?? 1) > 1 ? `, of ${reading.value} that match` : ''}`;
    case 'for':
      return `reached for ${formatDuration(reading.value ?? 0)}`;
    case 'strikes':
      return reading.value === null
        ? 'user is unknown'
        : `this is strike ${reading.value}${test.acrossFleet ? ' in the fleet' : ''}`;
    case 'count':
      return `this makes ${reading.value} within ${formatDuration(test.seconds)}`;
    case 'average':
      if (reading.value !== null) return `the mean ${test.field} is ${units[test.unit].format(reading.value)}`;
      return meanOf(test, subject) === null
        ? `${test.field} is unknown`
        : `not yet seen for ${formatDuration(test.seconds)}`;
    case 'choose':
      return `${test.field} is ${reading.value === null ? 'unknown' : units[test.unit].format(reading.value)}`;
    case 'member':
      return `groups are ${shown(instance.groups)}`;
    case 'during':
      return `local time is ${shown(
        localTime(subject)
          ?.toUTCString()
          .replace(/,.* (\d\d:\d\d):.*/, ' $1'),
      )}`;
    case 'fullin': {
      const left = secondsToFull(subject, test.field);
      if (typeof left !== 'number')
        return left === null ? `${test.field ?? 'free'} is unknown` : 'there is no earlier value';
      return left === Infinity ? 'it is not filling' : `full in ${formatDuration(left)}`;
    }
    case 'changed': {
      const [last, present] = changeOf(subject, test.field);
      const [now, before] = [present, last?.[0]].map((content) => (test.field ? content : content?.slice(0, 12)));
      return `${test.field ?? 'content'} is ${shown(now)}, ${before ? `and was ${before}` : 'seen for the first time'}`;
    }
  }
}
