import { units } from '@sysranger/grammar';
import { type Heading, plural, type Unit } from '@sysranger/protocol';

/** A unit of the language, or what a field's `phrase` says that its number counts. */
export type Notation = Unit | 'cores' | 'processes' | 'times' | 'degrees';

const TIME_WORDS: Record<string, string> = { d: 'day', h: 'hour', m: 'minute', s: 'second', ms: 'millisecond' };

/** "6 hours 5 minutes". */
export function durationInWords(seconds: number): string {
  const spelt = (_: string, count: string, letter: string): string =>
    `${plural(Number(count), TIME_WORDS[letter] ?? letter)} `;
  return units.duration
    .format(seconds)
    .replace(/([\d.e-]*\d)(ms|[dhms])/g, spelt)
    .trim();
}

/** For "the last …": "hour", and not "1 hour". */
export const periodInWords = (seconds: number): string => durationInWords(seconds).replace(/^1 (?=\w+$)/, '');

/** A number with its unit. CPU use that is measured against one core is given in cores from 100% on. */
export function inWords(notation: Notation, value: number): string {
  const number = units.count.format(value);
  switch (notation) {
    case 'cores':
      return value < 100
        ? `${number}% of a processor core`
        : plural(Number(units.count.format(value / 100)), 'processor core');
    case 'processes':
      return plural(Number(number), 'process', 'processes');
    case 'times':
      return value === 1 ? 'once' : `${number} times`;
    case 'degrees':
      return `${number} °C`;
    case 'percent':
      return `${number}%`;
    case 'duration':
      return durationInWords(value);
    case 'size':
      return Math.abs(value) < 1024 ? plural(Math.round(value), 'byte') : units.size.format(value);
    default:
      return number;
  }
}

/** The same for a column of a table. */
export function inBrief(notation: Notation, value: number): string {
  return notation === 'duration' ? units.duration.format(value) : inWords(notation, value).replace('processor ', '');
}

/** The date and time on the watched host, as "2026-01-05 14:35:00". */
function localStamp(at: number, { facts }: Heading): string {
  return new Date(at + (facts.utcoffset ?? 0) * 1000).toISOString().slice(0, 19).replace('T', ' ');
}

/** "14:35" by the host's clock, with the date if that is not the day of the snapshot. */
export function timeOfDay(at: number, heading: Heading): string {
  const [date, time = ''] = localStamp(at, heading).split(' ');
  const zone = heading.facts.utcoffset == null ? ' UTC' : '';
  return `${time.slice(0, 5)}${zone}${localStamp(heading.at, heading).startsWith(`${date} `) ? '' : ` on ${date}`}`;
}

/** "2026-01-05 14:05:00 UTC+01:00". */
export function timeWithZone(at: number, heading: Heading): string {
  const offset = heading.facts.utcoffset ?? 0;
  const hours = new Date(Math.abs(offset) * 1000).toISOString().slice(11, 16);
  const sign = offset < 0 ? '-' : '+';
  return `${localStamp(at, heading)} UTC${offset === 0 ? '' : sign + hours}`;
}
