import type { Store, Stored } from '@sysranger/runtime';
import { type Change, Ledger } from '@sysranger/state';
import type { Kernel } from '../kernel/kernel.ts';

/** A store that outlasts the programs that use it. Writing takes time, and so does reading if it is on a server. */
export class SimulatedStore<T> implements Store<T> {
  private readonly entries = new Map<string, Stored<string>>();
  private revisions = 0;

  constructor(
    private readonly kernel: Kernel,
    private readonly isRemote: boolean = false,
  ) {}

  get(key: string): Promise<Stored<T> | undefined> {
    const read = (): Stored<T> | undefined => {
      const entry = this.entries.get(key);
      return entry && { value: JSON.parse(entry.value), revision: entry.revision };
    };
    return this.isRemote ? this.kernel.io('store', read) : Promise.resolve(read());
  }

  put(key: string, value: T, revision: number): Promise<boolean> {
    const text = JSON.stringify(value);
    return this.kernel.io('store', () => {
      if ((this.entries.get(key)?.revision ?? 0) !== revision) return false;
      this.entries.set(key, { value: text, revision: ++this.revisions });
      return true;
    });
  }

  delete(key: string): Promise<void> {
    return this.kernel.io('store', () => void this.entries.delete(key));
  }

  async list(): Promise<Map<string, T>> {
    return this.contents();
  }

  contents(): Map<string, T> {
    return new Map(Array.from(this.entries, ([key, { value }]) => [key, JSON.parse(value)]));
  }
}

/** The file or stream behind a ledger. */
export class SimulatedJournal {
  private readonly commits: string[] = [];

  constructor(private readonly kernel: Kernel) {}

  /** The ledger as a new process finds it. */
  open(): Ledger {
    return new Ledger({
      stored: this.commits.flatMap((text): Change[] => JSON.parse(text)),
      append: (changes) => {
        const text = JSON.stringify(changes);
        return this.kernel.io('store', () => void this.commits.push(text));
      },
    });
  }
}
