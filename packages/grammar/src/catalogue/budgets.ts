import { Mistake } from '../parse/diagnostics.ts';
import type { Argument, Call, Text } from '../parse/syntax.ts';
import type { Atmost, FleetLimit, HostCount } from '../program/budgets.ts';
import { argument, literal, readDuration } from './arguments.ts';

const MAX_HOSTS = 1_000_000;

function readHostCount(name: string, given: Text): HostCount {
  const [, digits, percent] = /^(\d+(?:\.\d+)?)\s*(%?)$/.exec(given.text) ?? [];
  const value = Number(digits);
  if (percent && value > 0 && value <= 100) return { percent: value };
  if (!percent && Number.isInteger(value) && value >= 1 && value <= MAX_HOSTS) return { hosts: value };
  const hint = 'Write a whole number of hosts from 1, or a percentage over 0% and up to 100%.';
  throw new Mistake(given, `${name} cannot take "${given.text}"`, hint);
}

/** Reads the name of an option, as in `per(rack)`. */
export function readOptionName(given: Text): string {
  if (/^\w[\w.-]*$/.test(given.text)) return given.text.toLowerCase();
  throw new Mistake(given, `"${given.text}" is not the name of an option`, 'Write only its name, such as rack.');
}

function readPer(given: Argument): string {
  const [, name] = /^per\s*=\s*(.*)$/is.exec(given.text) ?? /^per\s*\(\s*(.*?)\s*\)$/is.exec(given.text) ?? [];
  if (name !== undefined) return readOptionName({ ...given, text: name.replace(/^(['"])(.*)\1$/, '$2') });
  throw new Mistake(given, `atmost cannot take "${given.text}"`, 'Write, for example, atmost(1, per=rack).');
}

export function readAtmost(call: Call): Atmost {
  const count = readHostCount('atmost', argument(call));
  return call.args[1] ? { ...count, per: readPer(call.args[1]) } : count;
}

export function readFleetLimit(call: Call): FleetLimit {
  return { ...readHostCount('fleetlimit', argument(call)), seconds: readDuration('fleetlimit', argument(call, 1), 1) };
}

export function readVia(call: Call): string {
  const given = argument(call);
  if (/^\w[\w.-]*$/.test(literal(given))) return literal(given).toLowerCase();
  throw new Mistake(given, `"${given.text}" is not a host name`, 'Name one host outright, as in via(ctl1).');
}
