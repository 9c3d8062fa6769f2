import { formatDuration, units } from '@sysranger/grammar/units';
import type { Unit } from '@sysranger/protocol';
import { printable } from '@sysranger/protocol/printable';

const UNKNOWN = '?';

export function quantity(unit: Unit, value: unknown): string {
  return typeof value === 'number' ? `${units[unit].format(value)}${unit === 'percent' ? '%' : ''}` : UNKNOWN;
}

/** Makes untrusted text safe to show, by escaping characters that could hide or reorder the text around them. */
export function shown(value: unknown): string {
  return value == null ? UNKNOWN : printable(String(value));
}

/** The duration between two times. Both come from the server, so the browser's clock does not matter. */
export function between(from: string, to: string): string {
  return formatDuration(Math.max(0, Math.round((Date.parse(to) - Date.parse(from)) / 1000)));
}

const DAY_AND_TIME = new Intl.DateTimeFormat('sv', { dateStyle: 'short', timeStyle: 'medium' });

/** Formats a time as "2026-01-05 10:00:00", in the browser's time zone. */
export function localTime(at: string): string {
  return DAY_AND_TIME.format(Date.parse(at));
}

export function describeInstance(instance: string, name: unknown): string {
  return shown(name != null && name !== instance ? `${instance} (${name})` : instance);
}
