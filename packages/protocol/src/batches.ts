import { asBuffer, avroType, recordsWriter } from './avro.ts';
import { BUCKETS, bucketOf } from './buckets.ts';
import { encode, formats } from './codec.ts';
import { type CollectorName, encodedKindOf, isEncodedAsMap, listsProcesses, schemaOf } from './collectors.ts';
import { MalformedMessage } from './malformed.ts';
import type { Batch, Verdict } from './messages.ts';
import { fromAvro, headingOf, instanceLabel, labelOfKey, type Snapshot, toAvro } from './snapshot.ts';
import type { Instance } from './values.ts';

/** Half of NATS's default limit on a message. */
const BATCH_BYTES = 512 * 1024;
/**
 * The limit on one bucket's instances. A bucket cannot be split across messages, and its verdict must fit in one too,
 * although a verdict is larger because it spells out each field's name.
 */
const MAX_BUCKET_BYTES = 768 * 1024;
const COMMANDS_CUT = 'some command lines did not fit';

function encodeBucket(
  collector: CollectorName,
  instances: Instance[],
  version: number,
  limit: number,
  onCommandDropped: () => void,
): Buffer {
  const write = recordsWriter(schemaOf(encodedKindOf(collector)), version);
  const whole = write(
    isEncodedAsMap(collector) ? instances.map((one) => toAvro(collector, one) as Instance) : instances,
  );
  let excess = whole.length - limit;
  if (excess <= 0 || !listsProcesses(collector)) return whole;
  const records = instances.map((instance) => write([instance]));
  // Only command lines can make a bucket too large. Starting from the last process, they are replaced with null
  // (unknown) until it fits. They are not truncated, because part of a command line could mislead a rule.
  for (let i = records.length - 1; i >= 0 && excess > 0; i--) {
    const shorter = write([{ ...instances[i], cmd: null }]);
    excess -= (records[i]?.length ?? 0) - shorter.length;
    records[i] = shorter;
    onCommandDropped();
  }
  return Buffer.concat(records);
}

/** By its first instance: a bucket as it was last encoded. Instances are never changed, so the same objects give the same bytes. */
const encoded = new WeakMap<Instance, { instances: Instance[]; version: number; bytes: Buffer }>();

/** A scan gives the same object for a process that has not changed, so most buckets of processes are as they were. */
function reuseOrEncode(
  instances: Instance[],
  version: number,
  encodeAnew: () => { bytes: Buffer; isWhole: boolean },
): Buffer {
  const [first = {}] = instances;
  const last = encoded.get(first);
  const isSame = last?.instances.length === instances.length && last.instances.every((one, i) => one === instances[i]);
  if (isSame && last.version === version) return last.bytes;
  const { bytes, isWhole } = encodeAnew();
  if (isWhole) encoded.set(first, { instances, version, bytes });
  return bytes;
}

/** The buckets that have any instances, in order. */
export function groupByBucket({ collector, instances }: Snapshot): { index: number; instances: Instance[] }[] {
  const lists: (Instance[] | undefined)[] = Array(BUCKETS).fill(undefined);
  const used: number[] = [];
  for (const instance of instances) {
    const index = bucketOf(instanceLabel(collector, instance));
    if (lists[index]?.push(instance)) continue;
    lists[index] = [instance];
    used.push(index);
  }
  return Array.from(Uint16Array.from(used).sort(), (index) => ({ index, instances: lists[index] ?? [] }));
}

/**
 * Splits a snapshot into batches whose ranges together cover every bucket, so even an empty snapshot makes one batch.
 * With an infinite `maxBytes`, for a bus that has no limit, there is one batch and no command line is dropped.
 */
export function splitSnapshot(
  snapshot: Snapshot,
  maxBytes: number = BATCH_BYTES,
  version: number = formats.observations.version,
): Batch[] {
  const heading = headingOf(snapshot);
  const limit = Math.max(maxBytes, MAX_BUCKET_BYTES);
  const encodeAnew = (instances: Instance[]): { bytes: Buffer; isWhole: boolean } => {
    let isWhole = true;
    const bytes = encodeBucket(snapshot.collector, instances, version, limit, () => {
      isWhole = false;
      heading.facts = { ...snapshot.facts, cut: COMMANDS_CUT };
    });
    return { bytes, isWhole: isWhole && bytes.length <= MAX_BUCKET_BYTES };
  };
  const mayRepeat = listsProcesses(snapshot.collector);
  const buckets = groupByBucket(snapshot).map(({ index, instances }) => ({
    index,
    instances: mayRepeat ? reuseOrEncode(instances, version, () => encodeAnew(instances)) : encodeAnew(instances).bytes,
  }));
  const begin = (first: number): Batch => ({ ...heading, version, first, last: BUCKETS - 1, buckets: [] });
  let batch = begin(0);
  let bytes = 0;
  const batches = [batch];
  for (const bucket of buckets) {
    if (bytes > 0 && bytes + bucket.instances.length > maxBytes) {
      batch.last = bucket.index - 1;
      batch = begin(bucket.index);
      bytes = 0;
      batches.push(batch);
    }
    batch.buckets.push(bucket);
    bytes += bucket.instances.length;
  }
  return batches;
}

/**
 * Cuts a batch further, for a server whose limit on a message is low. Its parts keep its origin, and are told apart by
 * their ranges. A single bucket may take half as much again as `maxBytes`, and beyond that loses command lines.
 */
export function splitBatch(batch: Batch, maxBytes: number): Batch[] {
  const { collector, buckets, version = formats.observations.version } = batch;
  const only = buckets.length === 1 ? buckets[0] : undefined;
  const bucketLimit = maxBytes * 1.5;
  if (buckets.reduce((sum, { instances }) => sum + instances.length, 0) <= (only ? bucketLimit : maxBytes))
    return [batch];
  if (only) {
    const instances = encodeBucket(
      collector,
      decodeInstances(collector, only.instances, version),
      version,
      bucketLimit,
      () => {},
    );
    return [{ ...batch, facts: { ...batch.facts, cut: COMMANDS_CUT }, buckets: [{ ...only, instances }] }];
  }
  const low = buckets.slice(0, buckets.length >> 1);
  const high = buckets.slice(buckets.length >> 1);
  const middle = high[0]?.index ?? batch.last;
  return [
    ...splitBatch({ ...batch, last: middle - 1, buckets: low }, maxBytes),
    ...splitBatch({ ...batch, first: middle, buckets: high }, maxBytes),
  ];
}

/** Halves a verdict's range of buckets until each part fits in a message. */
export function splitVerdict(verdict: Verdict, maxBytes: number = BATCH_BYTES): Verdict[] {
  const { collector, first, last, firings, undecided } = verdict;
  if (first === last || encode('verdicts', verdict).length <= maxBytes) return [verdict];
  const part = (from: number, to: number): Verdict[] => {
    const isWithin = (label: string): boolean => bucketOf(label) >= from && bucketOf(label) <= to;
    const within = {
      choices: to === last ? verdict.choices : null,
      firings: firings.filter(({ instance }) => isWithin(instance)),
      undecided: undecided.map(({ rule, keys }) => ({
        rule,
        keys: keys.filter((key) => isWithin(labelOfKey(collector, key))),
      })),
    };
    return splitVerdict({ ...verdict, ...within, first: from, last: to }, maxBytes);
  };
  const middle = Math.floor((first + last) / 2);
  return [...part(first, middle), ...part(middle + 1, last)];
}

/** `version` is the schema version of the batch that the bytes came in. */
export function instanceDecoder(collector: CollectorName, version = Infinity): (bytes: Uint8Array) => Instance[] {
  // The fields that came after this version are simply left out, which makes them unknown.
  const type = avroType(schemaOf(encodedKindOf(collector)), [], version);
  return (bytes) => {
    const buffer = asBuffer(bytes);
    const instances: Instance[] = [];
    try {
      for (let position = 0; position < buffer.length; ) {
        const { value, offset } = type.decode(buffer, position);
        if (offset <= position) throw new Error('it is cut short');
        instances.push(value);
        position = offset;
      }
    } catch (error) {
      throw new MalformedMessage(`damaged ${collector} instances: ${(error as Error).message}`);
    }
    return isEncodedAsMap(collector) ? instances.map((record) => fromAvro(collector, record)) : instances;
  };
}

export function decodeInstances(collector: CollectorName, bytes: Uint8Array, version?: number): Instance[] {
  return instanceDecoder(collector, version)(bytes);
}
