import type { Reset, Silence } from '@sysranger/actions';
import type { LogPosition } from '@sysranger/collectors';
import type { StoredMemory } from '@sysranger/evaluator';
import type { HostRecord } from '@sysranger/protocol';
import { MemoryStore, type Store } from '@sysranger/runtime';
import { Ledger } from '@sysranger/state';

/** All that the pipeline keeps. */
export interface State {
  memory: Store<StoredMemory>;
  silences: Store<Silence>;
  resets: Store<Reset>;
  tails: Store<LogPosition>;
  /** Holds only this host's record, for "sysranger status". */
  hosts: Store<HostRecord>;
  notices: Ledger;
  repairs: Ledger;
}

export function emptyState(): State {
  return {
    memory: new MemoryStore(),
    silences: new MemoryStore(),
    resets: new MemoryStore(),
    tails: new MemoryStore(),
    hosts: new MemoryStore(),
    notices: new Ledger(),
    repairs: new Ledger(),
  };
}
