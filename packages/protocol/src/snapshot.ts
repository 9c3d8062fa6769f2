import {
  type CollectorKind,
  type CollectorName,
  fieldOf,
  isBuiltIn,
  isEncodedAsMap,
  listsProcesses,
} from './collectors.ts';
import { type Field, factsSchema, findField } from './fields.ts';
import type { Facts, Instance } from './values.ts';

/** What the instances of a snapshot have in common. */
export interface Heading {
  host: string;
  collector: CollectorName;
  /** Milliseconds since the epoch, by the host's clock. */
  at: number;
  /** Seconds until the next snapshot. Null if none is scheduled, and then no pause counts as a gap (`GAP_PERIODS`). */
  every: number | null;
  facts: Facts;
}

/** A pause between snapshots of more than this many periods is a gap: nothing is assumed about what happened in it. */
export const GAP_PERIODS = 3;

/** The most instances that one snapshot of a recording may have. */
export const MAX_INSTANCES = 500_000;

export interface Snapshot extends Heading {
  instances: Instance[];
}

/** A snapshot, with the extra information that a recording stores beside it. */
export interface Recorded {
  snapshot: Snapshot;
  /** When the bus received the snapshot. A recording of a fleet has this, because its hosts' clocks may disagree. */
  heard?: number | null;
  /** The snapshot is not evaluated. It only lists the processes behind the daemon and user snapshots that follow. */
  context?: boolean;
  /** The pids of the monitor and its ancestors, which no repair touches. */
  monitor?: number[];
}

/** The time that a replay uses to order this snapshot and to set its clock. */
export function replayTimeOf({ snapshot, heard }: Recorded): number {
  return heard ?? snapshot.at;
}

export function headingOf({ host, collector, at, every, facts }: Heading): Heading {
  return { host, collector, at, every, facts };
}

/** What people call an instance: the pid of a process, and the name of anything else. */
export function instanceLabel(collector: CollectorName, instance: Instance): string {
  return String(listsProcesses(collector) ? instance.pid : instance.name);
}

/**
 * Identifies an instance. Unlike a pid, a process's key is never reused: it includes the start time and the boot id.
 */
export function instanceKey({ collector, facts }: Pick<Heading, 'collector' | 'facts'>, instance: Instance): string {
  if (!listsProcesses(collector)) return String(instance.name);
  return `${instance.pid}/${instance.start ?? ''}/${facts.boot?.slice(0, 8) ?? ''}`;
}

export function labelOfKey(collector: CollectorName, key: string): string {
  return listsProcesses(collector) ? key.slice(0, key.indexOf('/')) : key;
}

/** An instance as its Avro schema has it. A custom collector's fields are not known beforehand, and so go in a map. */
export function toAvro(collector: CollectorName, instance: Instance): object {
  if (!isEncodedAsMap(collector)) return instance;
  const { name, ...fields } = instance;
  return { name, fields };
}

export function fromAvro(collector: CollectorName, record: object): Instance {
  if (!isEncodedAsMap(collector)) return record as Instance;
  const { name, fields } = record as { name: string; fields: Instance };
  return { ...fields, name };
}

/** A field or a fact by the name that rules use. An instance's own field comes before a fact of that name. */
export function findValue(
  collector: CollectorKind,
  facts: Facts,
  instance: Instance,
  name: string,
): { field: Field; value: unknown } | undefined {
  const own = fieldOf(collector, name);
  const fact = findField(factsSchema, name);
  const has = own && Object.hasOwn(instance, own.name);
  if (own && (has || !fact || isBuiltIn(collector))) return { field: own, value: has ? instance[own.name] : null };
  return fact && { field: fact, value: facts[fact.name as keyof Facts] };
}
