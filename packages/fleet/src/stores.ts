import { isReset, isSilence, type Reset, type Silence } from '@sysranger/actions';
import { KV_BUCKETS, type Link, NatsStore } from '@sysranger/bus/nats';
import { isStoredMemory, type StoredMemory } from '@sysranger/evaluator';
import { type HostRecord, isHostRecord } from '@sysranger/protocol';
import type { Complain, Store } from '@sysranger/runtime';

export interface FleetStores {
  memory: Store<StoredMemory>;
  silences: Store<Silence>;
  resets: Store<Reset>;
  hosts: Store<HostRecord>;
}

export function fleetStores(link: Link, complain: Complain): FleetStores {
  return {
    memory: new NatsStore(link, KV_BUCKETS.memory, complain, isStoredMemory),
    silences: new NatsStore(link, KV_BUCKETS.silences, complain, isSilence),
    resets: new NatsStore(link, KV_BUCKETS.resets, complain, isReset),
    hosts: new NatsStore(link, KV_BUCKETS.hosts, complain, isHostRecord),
  };
}
