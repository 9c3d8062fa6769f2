import { collectorKinds, collectorsWithField } from '@sysranger/protocol';
import { Mistake, suggest } from '../parse/diagnostics.ts';
import type { Argument, Call } from '../parse/syntax.ts';
import type { During, Operator, Test } from '../program/test-kinds.ts';
import { argument, readDuration, readInteger } from './arguments.ts';
import type { Entry, Scope } from './entry.ts';
import { readLimits, readMeasure, refuseGrowth } from './measures.ts';
import { OWNED_COLLECTORS } from './selections.ts';
import { readOperator } from './thresholds.ts';

const DAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'];
const MAX_STRIKES = 1000;
const MAX_COUNT = 100_000;

function readDays(given: Argument, ends: string[]): number[] {
  const [from = 0, to = from] = ends.map((text) => {
    const day = text.length >= 3 ? DAYS.findIndex((name) => name.startsWith(text.toLowerCase())) : -1;
    if (day < 0)
      throw new Mistake(
        given,
        `there is no day "${text}"`,
        suggest(
          text,
          DAYS.map((name) => name.slice(0, 3)),
        ),
      );
    return day;
  });
  return Array.from({ length: ((to - from + 7) % 7) + 1 }, (_, i) => (from + i) % 7);
}

function readHours(given: Argument, ends: string[]): During['hours'][number] {
  const [from = Number.NaN, to = Number.NaN] = ends.map((text) => {
    const [, hours, minutes] = /^(\d\d?):([0-5]\d)$/.exec(text) ?? [];
    return Number(hours) * 60 + Number(minutes);
  });
  if (from < 24 * 60 && to <= 24 * 60 && from !== to) return [from, to];
  throw new Mistake(
    given,
    'these are not hours of the day',
    'Write two different times on the 24-hour clock, as in 08:00-18:00.',
  );
}

function readDuring({ args }: Call): During {
  const during: During = { kind: 'during', days: [], hours: [] };
  for (const given of args) {
    const ends = given.text.split(/\s*[-–]\s*/);
    if (ends.length > 2)
      throw new Mistake(given, 'a range has two ends', 'Put a comma between ranges: mon-fri, 08:00-18:00.');
    if (/^\d/.test(given.text)) during.hours.push(readHours(given, ends));
    else during.days.push(...readDays(given, ends));
  }
  return during;
}

/** The operator that may come first, and exactly so many arguments after it. */
function splitOperator(call: Call, count: number, example: string): [Operator | undefined, Call] {
  const operator = readOperator(argument(call));
  const args = call.args.slice(operator ? 1 : 0);
  if (args.length !== count)
    throw new Mistake(call, `${call.word.text} cannot take these arguments`, `Write, for example, ${example}.`);
  return [operator, { ...call, args }];
}

function readStrikes(call: Call): Test {
  const acrossFleet = call.args.length > 2 && call.args.at(-1)?.text.toLowerCase() === 'fleet';
  const args = acrossFleet ? call.args.slice(0, -1) : call.args;
  const [operator = 'gt', rest] = splitOperator(
    { ...call, args },
    2,
    'strikes(ge, 3, 1d) or strikes(ge, 3, 1d, fleet)',
  );
  const count = readInteger('strikes', argument(rest), 0, MAX_STRIKES - 1);
  const seconds = readDuration('strikes', argument(rest, 1), 1);
  return { kind: 'strikes', operator, count, seconds, ...(acrossFleet && { acrossFleet }) };
}

function readCount(call: Call): Test {
  const [operator = 'gt', rest] = splitOperator(call, 2, 'count(ge, 3, 10m)');
  const count = readInteger('count', argument(rest), 0, MAX_COUNT);
  return { kind: 'count', operator, count, seconds: readDuration('count', argument(rest, 1), 1) };
}

function readAverage(call: Call, { kind, report }: Scope): Test {
  const { from, field, unit } = readMeasure(argument(call), kind, true);
  const seconds = readDuration('the window of average', argument(call, 1), 1);
  const limits = readLimits(call, call.args.slice(2), unit, report);
  refuseGrowth(call, limits);
  return { kind: 'average', from, field, seconds, ...limits };
}

function readFullin(call: Call): Test {
  const ofInodes = argument(call).text.toLowerCase() === 'inodes' && call.args.length > 1;
  const [operator, rest] = splitOperator(
    { ...call, args: call.args.slice(Number(ofInodes)) },
    1,
    'fullin(lt, 4h) or fullin(inodes, lt, 4h)',
  );
  if (!operator)
    throw new Mistake(
      call,
      'fullin needs an operator',
      `Write fullin(${ofInodes ? 'inodes, ' : ''}lt, ${argument(rest).text}).`,
    );
  return {
    kind: 'fullin',
    operator,
    seconds: readDuration('fullin', argument(rest)),
    ...(ofInodes && { field: 'inodes' }),
  };
}

function timed(entry: Omit<Entry, 'group' | 'read'>, read: (call: Call, scope: Scope) => Test): Entry {
  return { group: 'time', ...entry, read: (call, scope) => ({ test: read(call, scope) }) };
}

export const times: Record<string, Entry> = {
  for: timed(
    {
      usage: 'for(duration)',
      takes: [1, 1],
      help: 'Evaluation has reached this call, for this instance, in every snapshot for that long.',
      collectors: collectorKinds,
    },
    (call) => ({ kind: 'for', seconds: readDuration('for', argument(call)) }),
  ),
  average: timed(
    {
      usage: 'average(measure, window, [op,] threshold…)',
      takes: [3, Infinity],
      help: 'The mean over the window, weighted by time. It fails until the instance has been seen for that long.',
      collectors: collectorKinds,
    },
    readAverage,
  ),
  count: timed(
    {
      usage: 'count([op,] n, window)',
      takes: [2, 3],
      help: 'How many snapshots have reached this call for this instance within the window. After `match`, how many lines.',
      collectors: collectorKinds,
    },
    readCount,
  ),
  during: timed(
    {
      usage: 'during(days…, hours…)',
      takes: [1, Infinity],
      help: "By the watched host's local time, as in `during(mon-fri, 08:00-18:00)`.",
      collectors: collectorKinds,
    },
    readDuring,
  ),
  strikes: timed(
    {
      usage: 'strikes([op,] n, window[, fleet])',
      takes: [2, 4],
      help: "The separate episodes of the instance's user in this ruleset, this one included: on this host, or with `fleet` on all that the ruleset covers.",
      collectors: OWNED_COLLECTORS,
    },
    readStrikes,
  ),
  fullin: timed(
    {
      usage: 'fullin([inodes,] op, duration)',
      takes: [1, 3],
      help: "The time until no space or no inode is left, at the last hour's rate; 0 once full.",
      collectors: collectorsWithField('free'),
    },
    readFullin,
  ),
};
