import { printable, type Value } from '@sysranger/protocol';

/** A spreadsheet runs a cell that begins with one of these, in their ordinary or full-width form. */
const FORMULA = /^\s*[=+\-@＝＋－＠]/;

function csvCell(value: Value | undefined): string {
  if (typeof value !== 'string') return String(value ?? '');
  // Where the semicolon separates cells, a spreadsheet may begin a new cell after each one.
  const text = printable(value)
    .split(';')
    .map((part) => (FORMULA.test(part.replace(/^[\s"]+/, '')) ? `'${part}` : part))
    .join(';');
  return text === '' || /[",;]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** An unknown value is an empty cell, and an empty text is a pair of quotes. */
export function csvLine(values: (Value | undefined)[]): string {
  return values.map(csvCell).join(',');
}
