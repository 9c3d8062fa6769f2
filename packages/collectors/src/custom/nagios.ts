import type { Value } from '@sysranger/protocol';

// See the Monitoring Plugins Development Guidelines, on return codes and performance data.

export const NAGIOS_STATES = ['OK', 'WARNING', 'CRITICAL'];
const RESERVED_FIELDS = new Set(['name', 'status', 'state', 'output', 'error']);
const SECONDS_PER_UNIT: Record<string, number> = {
  ns: 1e-9,
  us: 1e-6,
  µs: 1e-6,
  ms: 1e-3,
  m: 60,
  min: 60,
  h: 3600,
  d: 86_400,
};
/** A label should be quoted if it has a space, but many plugins do not do that. */
const PERF_ITEM = /(?:'((?:[^']|'')+)'|([^\s='][^\n=]{0,200}))=(\S*)/g;

/** A capital B is bytes, with prefixes of 1024. A small b is bits, with prefixes of 1000 unless there is an "i". */
function factorOf(unit: string): number {
  const [, prefix, binary, letter] = /^([kmgtpe])(i?)(b)(?:it|ps|\/s)?$/i.exec(unit) ?? [];
  if (prefix) return (letter === 'B' || binary ? 1024 : 1000) ** ('kmgtpe'.indexOf(prefix.toLowerCase()) + 1);
  return Object.hasOwn(SECONDS_PER_UNIT, unit) ? (SECONDS_PER_UNIT[unit] ?? 1) : 1;
}

/** Parses a performance value into seconds, bytes or bits. Some locales print a decimal comma. */
function parsePerfValue(text: string): number | null {
  const [, number, unit = ''] = /^([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?)([^;,]*)/i.exec(text) ?? [];
  return number === undefined ? null : Number(number.replace(',', '.')) * factorOf(unit);
}

/** Performance data is what follows a "|" on the first line, plus everything after the first "|" in later lines. */
export function parseNagiosOutput(text: string, status: number): Record<string, Value> {
  const [first = '', ...rest] = text.split('\n');
  const dataIn = (part: string): string => (part.includes('|') ? part.slice(part.indexOf('|') + 1) : '');
  const data = Array.from(
    `${dataIn(first)}\n${dataIn(rest.join('\n'))}`.matchAll(PERF_ITEM),
    ([, quoted, bare = '', datum = '']) => {
      const label = (quoted?.replaceAll("''", "'") ?? bare.trimEnd()).toLowerCase();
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
