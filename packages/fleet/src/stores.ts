import { isReset, isSilence, type Reset, type Silence } from '@sysranger/actions';
import { KV_BUCKETS, type Link, NatsStore } from '@sysranger/bus/nats';
import { isStoredMemory, type StoredMemory } from '@sysranger/evaluator';
import { type HostRecord, isHostRecord } from '@sysranger/protocol';
import type { ReportTrouble, Store } from '@sysranger/runtime';

export interface FleetStores {
  memory: Store<StoredMemory>;
  silences: Store<Silence>;
  resets: Store<Reset>;
  hosts: Store<HostRecord>;
}

/** With `restores`, the silences, resets and hosts that have been listed are put back if the bus loses them. */
export function fleetStores(link: Link, reportTrouble: ReportTrouble, restores: boolean = false): FleetStores {
  return {
    memory: new NatsStore(link, KV_BUCKETS.memory, reportTrouble, isStoredMemory),
    silences: new NatsStore(link, KV_BUCKETS.silences, reportTrouble, isSilence, restores),
    resets: new NatsStore(link, KV_BUCKETS.resets, reportTrouble, isReset, restores),
    hosts: new NatsStore(link, KV_BUCKETS.hosts, reportTrouble, isHostRecord, restores),
  };
}
