export { boundedTypes } from './avro.ts';
export { decodeInstances, groupByBucket, instanceDecoder, splitSnapshot, splitVerdict } from './batches.ts';
export { BUCKETS, bucketOf } from './buckets.ts';
export { decode, encode, MAX_MESSAGE_BYTES } from './codec.ts';
export { advance, type Cursor, isBehind, missedBefore } from './cursor.ts';
export {
  type BuiltIn,
  type CollectorKind,
  type CollectorName,
  collectorKinds,
  collectorNames,
  type Field,
  factsSchema,
  fieldNames,
  fieldOf,
  fieldsOf,
  findField,
  instanceSchemas,
  isBuiltIn,
  isCollectorName,
  kindOf,
  schemaOf,
  type Unit,
} from './fields.ts';
export { type HostRecord, isHostRecord } from './host-record.ts';
export { MalformedMessage } from './malformed.ts';
export {
  type Attempt,
  type Batch,
  type Command,
  type Firing,
  type Hold,
  isAttempt,
  type Messages,
  type Mode,
  type Origin,
  type Outcome,
  type Plan,
  REPAIR_LIFETIME_MS,
  type Reading,
  type RepairResult,
  type TestResult,
  type Topic,
  type Trouble,
  type Verdict,
} from './messages.ts';
export { offsetOf, parseTime } from './parse-time.ts';
export { jsonLine, printable } from './printable.ts';
export {
  type Facts,
  findValue,
  fromAvro,
  GAP_PERIODS,
  type Heading,
  headingOf,
  type Instance,
  instanceKey,
  instanceLabel,
  type Recorded,
  type Snapshot,
  timeOf,
  toAvro,
  type Value,
} from './snapshot.ts';
export { formatSnapshot, parseSnapshot } from './snapshot-json.ts';
export { hostSubject, PARTITIONS, partitionOf, subjectOf, subjectToken } from './subjects.ts';
export { deriveId, errorText, InputError, isoTime, plural, shorten } from './text.ts';
export { isTime } from './validate-message.ts';
export type {
  AlertView,
  ChartName,
  EventQuery,
  EventView,
  HostDetail,
  HostView,
  OutboxView,
  Overview,
  SilenceRequest,
  SilenceView,
  Status,
} from './views.ts';
