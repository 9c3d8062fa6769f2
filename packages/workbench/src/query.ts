import { compileTest } from '@sysranger/evaluator';
import { fieldsOfTest, isUnit, type Logic, suggest, walk } from '@sysranger/grammar';
import {
  type CollectorName,
  type Field,
  factsSchema,
  fieldNames,
  fieldOf,
  findField,
  findValue,
  InputError,
  type Instance,
  kindOf,
  type Snapshot,
  schemaOf,
  UsageError,
  type Value,
} from '@sysranger/protocol';

/** Sorting holds all rows in memory, unless there is a limit. */
const MAX_SORTED_ROWS = 1_000_000;

/** With `by`: how many rows were added up. */
const ROWS_FIELD: Field = { name: 'rows', type: 'long', kind: 'count', doc: '' };

export interface QueryTerms {
  collector: CollectorName;
  /** Without tests, every instance passes. */
  logic?: Logic;
  fields?: string[];
  by?: string;
  sort?: string;
  limit?: number;
  /** The fields and facts that are printed if `fields` is not given, where that is not all of the instance's. */
  usual?: string[];
}

export interface Row {
  at: number;
  host: string;
  /** The instance's fields, and the facts that the terms name. */
  values: Instance;
}

/** A sum is unknown if any part of it is. */
function sumOf(values: (Value | undefined)[]): number | null {
  let sum = 0;
  for (const value of values) sum += typeof value === 'number' ? value : Number.NaN;
  return Number.isNaN(sum) ? null : Math.round(sum * 1000) / 1000;
}

/** Numbers go from the largest down, texts from A to Z, and what is unknown comes last. */
function compareValues(one: Value | undefined, other: Value | undefined): number {
  if (one == null || other == null) return Number(one == null) - Number(other == null);
  if (typeof one === 'string' || typeof other === 'string') return String(one).localeCompare(String(other));
  return Number(other) - Number(one);
}

/** Turns the snapshots of one collector into the rows that answer a query. */
export class Query {
  /** The fields and facts that the terms name. */
  readonly named: Field[];
  readonly fields?: Field[];
  /** How many instances were left out because a test could not be decided, and those tests. */
  readonly undecided = { count: 0, tests: new Set<string>() };
  private readonly by?: Field;
  private readonly sort?: Field;
  private readonly checks: ReturnType<typeof compileTest>['check'][];
  private sorted: Row[] = [];
  private left: number;

  constructor(private readonly terms: QueryTerms) {
    const { logic, collector, fields, by, sort, limit = Infinity } = terms;
    const place = { kind: kindOf(collector), ruleset: '', timer: '' };
    this.checks = logic?.tests.map((test) => compileTest(test, place).check) ?? [];
    this.by = by ? this.fieldCalled('--by', by) : undefined;
    this.sort = sort ? this.fieldCalled('--sort', sort) : undefined;
    this.fields = fields?.map((name) => this.fieldCalled('--fields', name));
    this.left = limit;
    const tested = logic?.tests.flatMap(({ test }) => fieldsOfTest(test)).flatMap((name) => this.find(name) ?? []);
    const usual = fields || by ? [] : (terms.usual ?? []).flatMap((name) => this.find(name) ?? []);
    const named = [...usual, ...(tested ?? []), this.by, this.sort, ...(this.fields ?? [])].filter(
      (one) => one !== undefined,
    );
    this.named = [...new Map(named.map((field) => [field.name, field])).values()];
    for (const field of this.by ? [this.sort, ...(this.fields ?? [])] : []) {
      if (field && field !== ROWS_FIELD && field.name !== this.by?.name && !this.canBeAdded(field))
        throw new UsageError(`with --by, the rows are added up, and ${field.name} cannot be`);
    }
  }

  /** No further snapshot can change the answer. */
  get isComplete(): boolean {
    return this.left === 0;
  }

  /** The columns of the sums, if there is a `by`. */
  get summedFields(): Field[] | undefined {
    if (!this.by) return undefined;
    const own = [...schemaOf(this.terms.collector).fields, ...this.named].filter((field) => this.canBeAdded(field));
    return [...new Map([this.by, ROWS_FIELD, ...own].map((field) => [field.name, field])).values()];
  }

  /** Returns the rows that can be printed already. With a sort, all of them come from `end`. */
  add(snapshot: Snapshot): Row[] {
    const passing = snapshot.instances.filter((instance) => this.passes(snapshot, instance));
    const own = passing.map((instance) => this.withFacts(snapshot, instance));
    const rows = (this.by ? this.sums(own, this.by) : own).map((values) => ({
      at: snapshot.at,
      host: snapshot.host,
      values,
    }));
    if (!this.sort) {
      const taken = rows.slice(0, this.left);
      this.left -= taken.length;
      return taken;
    }
    for (const row of rows) this.sorted.push(row);
    if (this.sorted.length > 2 * this.left + 10_000) this.sorted = this.end();
    if (this.terms.limit === undefined && this.sorted.length > MAX_SORTED_ROWS)
      throw new InputError(`more than ${MAX_SORTED_ROWS} rows pass, which is too many to sort; add --limit or a test`);
    return [];
  }

  end(): Row[] {
    const name = this.sort?.name ?? '';
    return this.sorted.sort((a, b) => compareValues(a.values[name], b.values[name])).slice(0, this.left);
  }

  private find(name: string): Field | undefined {
    if (this.terms.by && name === ROWS_FIELD.name) return ROWS_FIELD;
    const own = fieldOf(this.terms.collector, name);
    const fact = findField(factsSchema, name);
    // A custom collector may have a field of any name.
    return own?.kind === 'any' ? (fact ?? own) : (own ?? fact);
  }

  private fieldCalled(flag: string, given: string): Field {
    const field = this.find(given.trim().toLowerCase());
    if (field && field.kind !== 'options' && field.kind !== 'tests') return field;
    const known = [
      ...fieldNames(schemaOf(this.terms.collector)),
      ...factsSchema.fields.filter(({ kind }) => isUnit(kind)).map(({ name }) => name),
    ];
    throw new UsageError(`${flag} cannot be "${given}". ${suggest(given, known)}`);
  }

  private canBeAdded(field: Field): boolean {
    const isOwn = field !== ROWS_FIELD && !factsSchema.fields.includes(field);
    return isOwn && field.name !== 'age' && (isUnit(field.kind) || field.kind === 'any');
  }

  private passes(heading: Snapshot, instance: Instance): boolean {
    const { logic } = this.terms;
    if (!logic) return true;
    const subject = { heading, instance, memory: undefined };
    const results = this.checks.map((check) => check(subject));
    const holds = (ifUnknown: boolean): unknown =>
      walk(logic.body, {
        test: (place) => (results[place] === 'unknown' ? ifUnknown : results[place] === 'passed'),
        action: () => true,
      });
    if (holds(false)) return true;
    if (!holds(true)) return false;
    this.undecided.count++;
    for (const [place, { source }] of logic.tests.entries())
      if (results[place] === 'unknown') this.undecided.tests.add(source);
    return false;
  }

  private withFacts({ collector, facts }: Snapshot, instance: Instance): Instance {
    const asked = this.named.filter((field) => factsSchema.fields.includes(field));
    if (asked.length === 0) return instance;
    const values = asked.map(({ name }) => [name, findValue(kindOf(collector), facts, instance, name)?.value ?? null]);
    return { ...instance, ...Object.fromEntries(values) };
  }

  private sums(instances: Instance[], by: Field): Instance[] {
    const groups = new Map<Value, Instance[]>();
    for (const instance of instances) {
      const key = instance[by.name] ?? null;
      const group = groups.get(key) ?? [];
      groups.set(key, group);
      group.push(instance);
    }
    const added = this.summedFields?.filter((field) => field !== by && field !== ROWS_FIELD) ?? [];
    return Array.from(groups, ([key, group]) => ({
      [by.name]: key,
      rows: group.length,
      ...Object.fromEntries(added.map(({ name }) => [name, sumOf(group.map((one) => one[name]))])),
    }));
  }
}
