import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { shown } from './format.ts';
import { linkTo } from './route.ts';

/** The rows shown until "Show more" is pressed. Thousands would make each refresh slow, and nobody reads them. */
const INITIAL_ROWS = 100;

export interface Column<T> {
  title: string;
  cell(row: T): ComponentChildren;
  /** A `figure` column is right-aligned, and a `rest` column takes the remaining width. */
  kind?: 'figure' | 'rest';
  /** A narrow screen has no titles above the columns, so each cell shows its own. By default, only a figure does. */
  labelled?: boolean;
}

interface TableProps<T> {
  label: string;
  rows: T[];
  columns: Column<T>[];
  keyOf(row: T): string;
  empty?: string;
  /** Neighbouring rows of the same group get one heading. */
  groups?: { keyOf(row: T): string; heading(rows: T[]): ComponentChildren };
}

/** Cuts the rows wherever the key changes. */
function runsOf<T>(rows: T[], keyOf: (row: T) => string): { key: string; rows: T[] }[] {
  const runs: { key: string; rows: T[] }[] = [];
  for (const row of rows) {
    const last = runs.at(-1);
    if (last?.key === keyOf(row)) last.rows.push(row);
    else runs.push({ key: keyOf(row), rows: [row] });
  }
  return runs;
}

export function Table<T>({ label, rows, columns, keyOf, empty, groups }: TableProps<T>): VNode {
  const [most, setMost] = useState(INITIAL_ROWS);
  if (rows.length === 0) return <p class="quiet">{empty}</p>;
  const visible = new Set(rows.slice(0, most));
  const runs = runsOf(rows, groups?.keyOf ?? (() => '')).filter((run) => run.rows.some((row) => visible.has(row)));
  return (
    <div class="table">
      <table aria-label={label}>
        <thead>
          <tr>
            {columns.map(({ title, kind }) => (
              <th key={title} scope="col" class={kind}>
                {title}
              </th>
            ))}
          </tr>
        </thead>
        {runs.map((run) => (
          <tbody key={run.key}>
            {groups && (
              <tr class="group">
                <th scope="rowgroup" colSpan={columns.length}>
                  {groups.heading(run.rows)}
                </th>
              </tr>
            )}
            {run.rows
              .filter((row) => visible.has(row))
              .map((row) => (
                <tr key={keyOf(row)}>
                  {columns.map(({ title, cell, kind, labelled = kind === 'figure' }) => (
                    <td key={title} class={kind} data-label={labelled ? title : undefined}>
                      {cell(row)}
                    </td>
                  ))}
                </tr>
              ))}
          </tbody>
        ))}
      </table>
      {rows.length > most && (
        <button type="button" class="more" onClick={() => setMost(most * 2)}>
          Show more ({most} of {rows.length} shown)
        </button>
      )}
    </div>
  );
}

export function Filter({ value, onChange }: { value: string; onChange(text: string): void }): VNode {
  return (
    <input
      type="search"
      aria-label="Filter"
      placeholder="Filter (press /)"
      value={value}
      onInput={(event) => onChange(event.currentTarget.value)}
    />
  );
}

/** Returns the rows that contain the text typed into a filter box, and the box itself. */
export function useFilter<T>(rows: T[], textOf: (row: T) => string): [T[], VNode] {
  const [text, setText] = useState('');
  const wanted = text.trim().toLowerCase();
  return [
    rows.filter((row) => textOf(row).toLowerCase().includes(wanted)),
    <Filter key="filter" value={text} onChange={setText} />,
  ];
}

export type Tone = 'bad' | 'warn' | 'good' | 'plain';

export function Badge({ tone, children }: { tone: Tone; children: ComponentChildren }): VNode {
  return <span class={`badge ${tone}`}>{children}</span>;
}

export function HostLink({ name }: { name: string }): VNode {
  return <a href={linkTo('host', { name })}>{shown(name)}</a>;
}

export function Section({
  title,
  tools,
  children,
}: {
  title: string;
  tools?: ComponentChildren;
  children: ComponentChildren;
}): VNode {
  return (
    <section>
      <div class="heading">
        <h2>{title}</h2>
        {tools}
      </div>
      {children}
    </section>
  );
}

export function Failure({ error }: { error?: Error }): VNode | null {
  return error ? (
    <p class="failure" role="alert">
      {error.message}
    </p>
  ) : null;
}
