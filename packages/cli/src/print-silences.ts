import { formatDuration } from '@sysranger/grammar';
import type { SilenceView } from '@sysranger/protocol';
import { formatTable } from './table.ts';

function whenOf({ from, until, pending, block }: SilenceView, now: number): string {
  const timeTo = (time: string): string => formatDuration(Math.max(0, Math.round((Date.parse(time) - now) / 1000)));
  if (from === null || until === null) return block?.during ? `during ${block.during}` : 'always';
  return pending ? `not yet begun: begins in ${timeTo(from)}, ends in ${timeTo(until)}` : `ends in ${timeTo(until)}`;
}

export function silenceTable(silences: SilenceView[], now: number): string[] {
  const rows = silences.map((silence) => {
    const { id, host, options, rule, instance, repairsOnly, by, reason } = silence;
    const hosts = [...(host ? [host] : []), ...options.map((option) => `option(${option})`)].join(' ');
    const holds = repairsOnly ? 'repairs' : 'all';
    return [id, hosts || '*', rule ?? '*', instance ?? '*', holds, whenOf(silence, now), by, reason];
  });
  const titles = ['id', 'host', 'rule', 'instance', 'holds', 'when', 'by', 'reason'];
  return formatTable(
    titles.map((title) => ({ title })),
    rows,
  );
}
