import { formatDuration } from '@sysranger/grammar';
import type { SilenceView } from '@sysranger/protocol';
import { formatTable } from './table.ts';

export function silenceTable(silences: SilenceView[], now: number): string[] {
  const rows = silences.map(({ id, host, rule, instance, until, by, reason }) => [
    ...[id, host ?? '*', rule ?? '*', instance ?? '*'],
    ...[formatDuration(Math.max(0, Math.round((Date.parse(until) - now) / 1000))), by, reason],
  ]);
  const titles = ['id', 'host', 'rule', 'instance', 'ends in', 'by', 'reason'];
  return formatTable(
    titles.map((title) => ({ title })),
    rows,
  );
}
