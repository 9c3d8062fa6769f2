import { expect, test } from 'vitest';
import { parseTypedTime } from '../src/index.ts';

const local = (text) => new Date(`2026-01-${text}`).getTime();
const MONDAY = local('05T10:00');

test.each([
  ['22:00', '04T22:00', '05T22:00'],
  [' 3:12 ', '05T03:12', '06T03:12'],
  ['10:00', '05T10:00', '06T10:00'],
  ['12AM', '05T00:00', '06T00:00'],
  ['2:30 pm', '04T14:30', '05T14:30'],
  ['Sat 02:00', '03T02:00', '10T02:00'],
  ['monday at 9am', '05T09:00', '12T09:00'],
  ['yesterday 03:12', '04T03:12', '04T03:12'],
  ['tomorrow', '06T00:00', '06T00:00'],
  ['2026-01-07', '07T00:00', '07T00:00'],
  ['2026-01-07 03:12', '07T03:12', '07T03:12'],
  ['2026-01-07T03:12:30.5', '07T03:12:30.500', '07T03:12:30.500'],
  ['2026-01-07T03:12+02:00', '07T01:12Z', '07T01:12Z'],
])('"%s" was %s, and will be %s', (text, past, future) => {
  expect(parseTypedTime(text, MONDAY, 'past')).toBe(local(past));
  expect(parseTypedTime(text, MONDAY, 'future')).toBe(local(future));
});

test.each(['', '3', '25:00', '10:60', '13pm', 'soon', '2026-02-30 10:00', '01/07/2026', 's 10:00'])(
  '"%s" is no time',
  (text) => expect(parseTypedTime(text, MONDAY, 'future')).toBeUndefined(),
);
