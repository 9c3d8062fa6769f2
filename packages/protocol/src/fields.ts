import facts from '../schemas/facts.avsc';

/** The kinds of field that rules compare. */
export type Unit = 'count' | 'percent' | 'size' | 'duration';

export type ChartName = 'loadavg' | 'cpu' | 'memory' | 'numprocs';

/** A field of an Avro schema. `kind`, `synonym` and `since` are our own attributes, which Avro ignores. */
export interface Field {
  name: string;
  type: unknown;
  kind: Unit | 'text' | 'id' | 'flag' | 'options' | 'tests' | 'any';
  synonym?: string;
  /** The message version in which this field was added. A field that has `since` must have a default. */
  since?: number;
  /** Only the host that took the snapshot needs it, so it is left out on the bus. Recordings keep it. */
  local?: boolean;
  /**
   * How the standard report states its value. It begins with "is" or "has". `{}` stands for the number, and `{cores}`,
   * `{processes}`, `{times}` or `{degrees}` for a number of those. A flag has the words for true, "|", and those for false.
   */
  phrase?: string;
  /** It counts what has happened since the last snapshot, so an alert about it has no all-clear. */
  countsEvents?: boolean;
  /** If a rule compares this field, its report lists the processes that have the most of that one. */
  topBy?: 'cpu' | 'size';
  /** The chart in the console on which a rule's limit for this field is drawn. */
  chart?: ChartName;
  doc: string;
}

export interface RecordSchema {
  name: string;
  doc: string;
  fields: Field[];
}

export const factsSchema: RecordSchema = facts;

export function findField(schema: Pick<RecordSchema, 'fields'>, name: string): Field | undefined {
  return schema.fields.find((field) => field.name === name || field.synonym === name);
}

export function fieldNames(schema: RecordSchema): string[] {
  return schema.fields.flatMap((field) => (field.synonym ? [field.name, field.synonym] : [field.name]));
}
