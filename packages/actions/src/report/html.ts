import type { Notice } from '../model/notice.ts';
import type { ProcessTable, Report, ReportChart } from '../model/report-parts.ts';
import { FIGURE_COLUMNS, hiddenNote } from './process-table.ts';

// Mail readers drop style sheets, scripts and SVG, and block images. So this uses only tables and inline styles.

const CHART_HEIGHT = 96;
const INK = '#1f2328';
const QUIET = '#59636e';
const LINE = '#d1d9e0';
const BAR = '#7aa7d9';
const ALARM = '#cf222e';
const MONOSPACE = 'font-family:ui-monospace,Menlo,Consolas,monospace;font-size:13px';
const TABLE = 'cellpadding="0" cellspacing="0"';

const escapeHtml = (text: string): string => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

const paragraph = (text: string, style = ''): string => `<p style="margin:0 0 10px;${style}">${escapeHtml(text)}</p>`;

const preformatted = (text: string): string =>
  `<pre style="margin:0 0 14px;white-space:pre-wrap;${MONOSPACE}">${escapeHtml(text)}</pre>`;

function processTable(table: ProcessTable): string {
  const row = (tag: 'th' | 'td', cells: string[]): string => {
    const cell = (text: string, column: number): string => {
      const font =
        tag === 'th' ? `color:${QUIET};font-size:13px` : column === cells.length - 1 ? MONOSPACE : 'white-space:nowrap';
      return `<${tag} align="${column < FIGURE_COLUMNS ? 'right' : 'left'}" valign="top" style="padding:4px 12px 4px 0;border-bottom:1px solid ${LINE};${column < cells.length - 1 ? 'white-space:nowrap;' : ''}${font}">${escapeHtml(text)}</${tag}>`;
    };
    return `<tr>${cells.map(cell).join('')}</tr>`;
  };
  const rows = [row('th', table.titles), ...table.rows.map((cells) => row('td', cells))];
  const note = hiddenNote(table);
  return [
    table.rows.length > 0 ? `<table ${TABLE} style="margin:14px 0">${rows.join('\n')}</table>` : '',
    note ? paragraph(note, `color:${QUIET}`) : '',
  ].join('');
}

/** Bars in two rows of cells, with the limit as the border between the rows. */
function chart({ values, level, labels }: ReportChart): string {
  const top = Math.max(...values, level ?? 0) || 1;
  const pixels = (value: number): number => Math.round((Math.max(0, value) / top) * CHART_HEIGHT);
  const split = level === undefined ? CHART_HEIGHT : pixels(level);
  const bars = (from: number, to: number, colour: string, border: string): string => {
    const cells = values.map((value) => {
      const height = Math.min(pixels(value), to) - from;
      const bar = height > 0 ? `<div style="height:${height}px;background:${colour}"></div>` : '';
      return `<td valign="bottom" height="${to - from}" style="padding:0 1px;font-size:0;border-bottom:${border}">${bar}</td>`;
    });
    return `<tr>${cells.join('')}</tr>`;
  };
  const caption = [
    `The last ${labels.span}. Now: ${labels.now}. Highest: ${labels.most}.`,
    labels.level && `The dashed line is at ${labels.level}.`,
  ]
    .filter(Boolean)
    .join(' ');
  return [
    `<table ${TABLE} width="100%" role="img" aria-label="${escapeHtml(caption)}" style="table-layout:fixed;max-width:480px;margin:14px 0 4px">`,
    level === undefined ? '' : bars(split, CHART_HEIGHT, ALARM, `1px dashed ${INK}`),
    bars(0, split, BAR, `1px solid ${LINE}`),
    '</table>',
    paragraph(caption, `color:${QUIET};font-size:13px`),
  ].join('\n');
}

function details(rows: Report['details']): string {
  const row = ([name, text]: [string, string]): string =>
    `<tr><td valign="top" style="padding:1px 12px 1px 0;white-space:nowrap">${escapeHtml(name.trim())}</td><td>${escapeHtml(text)}</td></tr>`;
  return `<table ${TABLE} style="margin:14px 0;color:${QUIET};font-size:13px">${rows.map(row).join('\n')}</table>`;
}

function section({ subject, text, report }: Pick<Notice, 'subject' | 'text' | 'report'>): string {
  const parts = report
    ? [
        ...report.paragraphs.map((one) => paragraph(one)),
        report.lines && preformatted(report.lines),
        report.chart && chart(report.chart),
        report.processes && processTable(report.processes),
        report.note && preformatted(report.note),
        details(report.details),
      ]
    : [preformatted(text)];
  return [`<h2 style="margin:0 0 12px;font-size:17px">${escapeHtml(subject)}</h2>`, ...parts]
    .filter(Boolean)
    .join('\n');
}

/** A page with these notices, one under the other. `before` and `after` are paragraphs of plain text. */
export function htmlOf(
  notices: Pick<Notice, 'subject' | 'text' | 'report'>[],
  before: string[] = [],
  after: string[] = [],
): string {
  const rule = `\n<hr style="margin:20px 0;border:0;border-top:1px solid ${LINE}">\n`;
  return [
    '<!doctype html>',
    '<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width"></head>',
    `<body style="margin:0;padding:16px;background:#ffffff;color:${INK};font:15px/1.45 system-ui,Helvetica,Arial,sans-serif"><div style="max-width:680px;overflow-wrap:anywhere">`,
    ...before.map((text) => paragraph(text)),
    notices.map(section).join(rule),
    ...after.map(preformatted),
    '</div></body></html>\n',
  ].join('\n');
}
