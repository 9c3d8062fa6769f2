import type { Unit } from '@sysranger/protocol';

const NUMBER = String.raw`\d+(?:\.\d+)?|\.\d+`;
const PLAIN = new RegExp(`^(?:${NUMBER})$`);
const PERCENT = new RegExp(`^(${NUMBER})\\s*%?$`);
const SIZE = new RegExp(`^(${NUMBER})\\s*(?:([KMGT])(?:i?B)?|B)?$`, 'i');
// The minute unit must be a lower-case "m": time(gt,20M) is more likely a size than twenty minutes.
const DURATION_TERM = new RegExp(`(${NUMBER})\\s*(ms|m|[sShHdDwW])\\s*`, 'gy');
const SECONDS: Record<string, number> = { w: 604_800, d: 86_400, h: 3600, m: 60, s: 1, ms: 0.001 };
const SIZE_LETTERS = 'KMGT';

/** The least time between snapshots, in seconds. */
export const MIN_PERIOD_SECONDS = 0.1;

function parseSize(text: string): number | undefined {
  const [, number, letter] = SIZE.exec(text) ?? [];
  if (number === undefined) return undefined;
  return Number(number) * 1024 ** (letter ? SIZE_LETTERS.indexOf(letter.toUpperCase()) + 1 : 0);
}

/** In seconds. */
export function parseDuration(text: string): number | undefined {
  if (PLAIN.test(text)) return Number(text);
  const terms = [...text.matchAll(DURATION_TERM)];
  if (!text || terms.map(([term]) => term).join('') !== text) return undefined;
  return terms.reduce((sum, [, number, unit = '']) => sum + Number(number) * (SECONDS[unit.toLowerCase()] ?? 0), 0);
}

function formatNumber(value: number): string {
  // A small value keeps two digits, so that 0.04 does not pass for 0.
  return String(Math.abs(value) < 1 ? Number(value.toPrecision(2)) : Math.round(value * 10) / 10);
}

function formatSize(bytes: number): string {
  let value = bytes;
  let power = 0;
  // From 1023.95 on, the figure would round to 1024.
  for (; Math.abs(value) >= 1023.95 && power < SIZE_LETTERS.length; power++) value /= 1024;
  return formatNumber(value) + SIZE_LETTERS.charAt(power - 1);
}

/** The two largest units, as in 6h5m. */
export function formatDuration(seconds: number): string {
  if (seconds < 0) return `-${formatDuration(-seconds)}`;
  if (seconds > 0 && seconds < 0.9995) return `${formatNumber(seconds * 1000)}ms`;
  if (seconds < 59.95) return `${formatNumber(seconds)}s`;
  const whole = Math.round(seconds);
  const parts = [Math.floor(whole / 86_400), Math.floor(whole / 3600) % 24, Math.floor(whole / 60) % 60, whole % 60];
  const largest = parts.findIndex((part) => part > 0);
  return parts.map((part, i) => (part > 0 && i <= largest + 1 ? part + 'dhms'.charAt(i) : '')).join('');
}

interface UnitRules {
  noun: string;
  example: string;
  parse(text: string): number | undefined;
  format(value: number): string;
}

export const units: Record<Unit, UnitRules> = {
  count: {
    noun: 'a plain number',
    example: '3',
    parse: (text) => (PLAIN.test(text) ? Number(text) : undefined),
    format: formatNumber,
  },
  percent: {
    noun: 'a percentage',
    example: '90',
    parse: (text) => (PERCENT.test(text) ? Number.parseFloat(text) : undefined),
    format: formatNumber,
  },
  size: { noun: 'a size', example: '20M', parse: parseSize, format: formatSize },
  duration: { noun: 'a duration', example: '6h', parse: parseDuration, format: formatDuration },
};

export function isUnit(kind: string): kind is Unit {
  return Object.hasOwn(units, kind);
}

/** A number with any unit or none, and maybe a minus sign. `5m` is minutes, and `5M` a size. */
export function parseAnyQuantity(text: string): { value: number; unit: Unit } | undefined {
  const sign = text.startsWith('-') ? -1 : 1;
  for (const unit of ['count', 'percent', 'duration', 'size'] as const) {
    const value = units[unit].parse(text.replace(/^-/, ''));
    if (value !== undefined && Number.isFinite(value)) return { value: sign * value, unit };
  }
  return undefined;
}
