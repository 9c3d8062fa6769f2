import { descriptionOf, type Field, fieldsOf, isoTime, jsonLine, kindOf } from '@sysranger/protocol';
import type { Query, Row } from '@sysranger/workbench';
import { csvLine } from './csv.ts';
import { cellsOf, columnOf, shownFields, withCommandLast } from './instance-table.ts';
import { formatTable } from './table.ts';
import { print } from './terminal.ts';

/** A table's columns are as wide as its cells, so a long answer is printed as several tables. */
const ROWS_PER_TABLE = 5000;

export interface RowFormat {
  json?: boolean;
  csv?: boolean;
  /** The table has a column for the time. JSON and CSV always have it. */
  withTime: boolean;
}

/** Prints the rows of a query as they come. */
export class RowPrinter {
  count = 0;
  private waiting: Row[] = [];
  private csvFields?: Field[];

  constructor(
    private readonly collector: string,
    private readonly query: Query,
    private readonly format: RowFormat,
  ) {}

  add(rows: Row[]): void {
    this.count += rows.length;
    for (const row of rows) {
      this.waiting.push(row);
      if (this.waiting.length >= ROWS_PER_TABLE) this.flush();
    }
  }

  end(): void {
    if (this.waiting.length > 0 || (this.format.csv && !this.csvFields)) this.flush();
  }

  private flush(): void {
    const rows = this.waiting;
    this.waiting = [];
    if (this.format.json) print(rows.map((row) => this.toJson(row)));
    else print(this.format.csv ? this.toCsv(rows) : this.toTable(rows));
  }

  private toJson({ at, host, values }: Row): string {
    const { fields, summedFields, named } = this.query;
    const all = fields ?? summedFields ?? [...fieldsOf(this.collector, values), ...named];
    const own = Object.fromEntries(all.map(({ name }) => [name, values[name] ?? null]));
    // A custom collector's fields cannot take the place of these two.
    return jsonLine(Object.assign({ at: '', host: '' }, own, { at: isoTime(at), host }));
  }

  private toCsv(rows: Row[]): string[] {
    const fields = this.csvFields ?? this.columnsFor(rows);
    const heading = this.csvFields ? [] : [csvLine(['at', 'host', ...fields.map(({ name }) => name)])];
    this.csvFields = fields;
    const lines = rows.map(({ at, host, values }) =>
      csvLine([isoTime(at), host, ...fields.map(({ name }) => values[name])]),
    );
    return [...heading, ...lines];
  }

  private toTable(rows: Row[]): string[] {
    const fields = this.columnsFor(rows);
    const { withTime } = this.format;
    return formatTable(
      [...(withTime ? [{ title: 'at' }] : []), ...fields.map(columnOf)],
      rows.map(({ at, values }) => [...(withTime ? [isoTime(at - (at % 1000))] : []), ...cellsOf(fields, values)]),
    );
  }

  private columnsFor(rows: Row[]): Field[] {
    const { fields, summedFields, named } = this.query;
    if (fields) return fields;
    const instances = rows.map(({ values }) => values);
    const isNamed = ({ name }: Field): boolean => named.some((one) => one.name === name);
    if (summedFields)
      return summedFields.filter(
        (field) => isNamed(field) || field.name === 'rows' || instances.some((one) => one[field.name] != null),
      );
    if (descriptionOf(this.collector).queryFields) return withCommandLast(named);
    const usual = shownFields(kindOf(this.collector), instances);
    return [...usual, ...named.filter(({ name }) => !usual.some((one) => one.name === name))];
  }
}
