/** The new value of a row; null means that the row was deleted. */
export type Change = [table: string, key: string, value: unknown];

/** Where a ledger's changes are kept. */
export interface Journal {
  /** What was stored, oldest first. */
  readonly stored: Iterable<Change>;
  /**
   * Stores all of these changes or none. It must serialise them before its first `await`, as the rows may change after
   * that. `everything` returns the whole ledger, for a journal that wants to compact itself.
   */
  append(changes: Change[], everything: () => Change[]): Promise<void>;
}

/** Rows are plain JSON. One that is changed in place must be `set` again. */
export class Table<T> {
  constructor(
    private readonly rows: Map<string, T>,
    private readonly touch: (key: string) => void,
  ) {}

  get size(): number {
    return this.rows.size;
  }

  get(key: string): T | undefined {
    return this.rows.get(key);
  }

  set(key: string, value: T): void {
    this.rows.set(key, value);
    this.touch(key);
  }

  delete(key: string): void {
    if (this.rows.delete(key)) this.touch(key);
  }

  [Symbol.iterator](): IterableIterator<[string, T]> {
    return this.rows.entries();
  }
}

/**
 * The state of a service, as tables with a single writer. They are read and changed in memory, and changes made with no
 * `await` between them are stored atomically. For example, an alert is never stored as notified without its notice
 * being stored in the outbox.
 */
export class Ledger {
  private readonly tables = new Map<string, Map<string, unknown>>();
  private readonly touched = new Map<string, Set<string>>();
  private lastCommit: Promise<void> = Promise.resolve();
  private nextCommit?: Promise<void>;

  /** Without a journal, nothing outlasts the process. */
  constructor(private readonly journal?: Journal) {
    for (const [table, key, value] of journal?.stored ?? []) {
      if (value === null) this.rowsOf(table).delete(key);
      else this.rowsOf(table).set(key, value);
    }
  }

  table<T>(name: string): Table<T> {
    const touch = (key: string): void => {
      if (this.journal) this.touched.set(name, (this.touched.get(name) ?? new Set<string>()).add(key));
    };
    return new Table(this.rowsOf(name) as Map<string, T>, touch);
  }

  /** Resolves once every change so far is stored. Commits that are asked for meanwhile share one write. */
  commit(): Promise<void> {
    if (this.touched.size === 0) return this.lastCommit;
    const write = (): Promise<void> | undefined => {
      this.nextCommit = undefined;
      const changes = [...this.touched].flatMap(([table, keys]) =>
        Array.from(keys, (key): Change => [table, key, this.rowsOf(table).get(key) ?? null]),
      );
      this.touched.clear();
      return this.journal?.append(changes, () => this.everything());
    };
    this.nextCommit ??= this.lastCommit.then(write, write);
    this.lastCommit = this.nextCommit;
    return this.nextCommit;
  }

  everything(): Change[] {
    return [...this.tables].flatMap(([table, rows]) => Array.from(rows, ([key, value]): Change => [table, key, value]));
  }

  private rowsOf(name: string): Map<string, unknown> {
    const rows = this.tables.get(name) ?? new Map<string, unknown>();
    this.tables.set(name, rows);
    return rows;
  }
}
