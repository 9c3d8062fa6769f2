export interface Stored<T> {
  value: T;
  revision: number;
}

/** JSON values by key, for state that more than one process may touch. */
export interface Store<T> {
  get(key: string): Promise<Stored<T> | undefined>;
  /** Writes only if the key is still at this revision, where 0 means absent. Returns whether it did. */
  put(key: string, value: T, revision: number): Promise<boolean>;
  delete(key: string): Promise<void>;
  list(): Promise<Map<string, T>>;
}

export class MemoryStore<T> implements Store<T> {
  protected readonly entries = new Map<string, Stored<T>>();
  private revisions = 0;

  async get(key: string): Promise<Stored<T> | undefined> {
    return this.entries.get(key);
  }

  async put(key: string, value: T, revision: number): Promise<boolean> {
    if ((this.entries.get(key)?.revision ?? 0) !== revision) return false;
    this.remember(key, value);
    return true;
  }

  async delete(key: string): Promise<void> {
    this.entries.delete(key);
  }

  async list(): Promise<Map<string, T>> {
    return new Map(Array.from(this.entries, ([key, { value }]) => [key, value]));
  }

  protected remember(key: string, value: T): void {
    this.entries.set(key, { value, revision: ++this.revisions });
  }
}

/** Updates a key's value, and retries if another writer changed it between the read and the write. */
export async function overwrite<T>(store: Store<T>, key: string, change: (before?: T) => T): Promise<void> {
  for (;;) {
    const { value, revision = 0 } = (await store.get(key)) ?? {};
    if (await store.put(key, change(value), revision)) return;
  }
}
