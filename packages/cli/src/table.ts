import { printable } from '@sysranger/protocol';
import { type Colour, paint } from './colour.ts';

export interface Column {
  title: string;
  numeric?: boolean;
}

/** Aligned lines. On a terminal, they are cut to its width, and each row may have a colour. */
export function formatTable(columns: Column[], rows: string[][], colours: (Colour | undefined)[] = []): string[] {
  const cells = [columns.map(({ title }) => title.toUpperCase()), ...rows.map((row) => row.map(printable))];
  const widths = columns.map((_, i) => cells.reduce((widest, row) => Math.max(widest, row[i]?.length ?? 0), 0));
  const pad = (cell: string, i: number): string => {
    if (columns[i]?.numeric) return cell.padStart(widths[i] ?? 0);
    return i === columns.length - 1 ? cell : cell.padEnd(widths[i] ?? 0);
  };
  const width = process.stdout.isTTY && process.stdout.columns > 0 ? process.stdout.columns : undefined;
  return cells.map((row, i) => paint(row.map(pad).join('  ').trimEnd().slice(0, width), colours[i - 1]));
}
