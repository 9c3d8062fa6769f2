import type { Value } from '@sysranger/protocol';

// See the Monitoring Plugins Development Guidelines, on return codes and performance data.

export const NAGIOS_STATES = ['OK', 'WARNING', 'CRITICAL'];
const RESERVED_FIELDS = new Set(['name', 'status', 'state', 'output', 'error']);
const SECONDS_PER_UNIT: Record<string, number> = { ms: 1e-3, us: 1e-6, µs: 1e-6, ns: 1e-9 };
const PERF_ITEM = /(?:'((?:[^']|'')+)'|([^\s=']+))=(\S*)/g;

/** Parses a performance value into seconds or bytes, the units of rules. Some locales print a decimal comma. */
function parsePerfValue(text: string): number | null {
  const [, number, unit = ''] = /^([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?)([^;]*)/i.exec(text) ?? [];
  if (number === undefined) return null;
  const power = /^[kmgtp]i?b$/i.test(unit) ? 'kmgtp'.indexOf(unit.charAt(0).toLowerCase()) + 1 : 0;
  return (
    Number(number.replace(',', '.')) *
    (Object.hasOwn(SECONDS_PER_UNIT, unit) ? (SECONDS_PER_UNIT[unit] ?? 1) : 1024 ** power)
  );
}

/** Performance data is what follows a "|" on the first line, plus everything after the first "|" in later lines. */
export function parseNagiosOutput(text: string, status: number): Record<string, Value> {
  const [first = '', ...rest] = text.split('\n');
  const dataIn = (part: string): string => (part.includes('|') ? part.slice(part.indexOf('|') + 1) : '');
  const data = Array.from(
    `${dataIn(first)}\n${dataIn(rest.join('\n'))}`.matchAll(PERF_ITEM),
    ([, quoted, bare = '', datum = '']) => {
      const label = (quoted?.replaceAll("''", "'") ?? bare).toLowerCase();
      return [RESERVED_FIELDS.has(label) ? `perf_${label}` : label, parsePerfValue(datum)];
    },
  );
  return {
    status,
    state: NAGIOS_STATES[status] ?? null,
    output: first.replace(/\|.*/s, '').trim(),
    ...Object.fromEntries(data),
  };
}
