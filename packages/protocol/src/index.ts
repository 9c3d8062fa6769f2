export { boundedTypes } from './avro.ts';
export { decodeInstances, groupByBucket, instanceDecoder, splitBatch, splitSnapshot, splitVerdict } from './batches.ts';
export { BUCKETS, bucketOf } from './buckets.ts';
export { type ClockReading, readClock } from './clock-steps.ts';
export { compressBatch, decode, encode, MAX_MESSAGE_BYTES } from './codec.ts';
export {
  type BuiltIn,
  type CollectorKind,
  type CollectorName,
  collectorKinds,
  collectorNames,
  collectorsWhere,
  collectorsWithField,
  descriptionOf,
  encodedKindOf,
  fieldOf,
  fieldsOf,
  hasProcesses,
  isBuiltIn,
  isCollectorName,
  isEncodedAsMap,
  kindOf,
  kindOfSnapshot,
  listsProcesses,
  schemaOf,
} from './collectors.ts';
export {
  addressedRun,
  addressTo,
  type Command,
  commandId,
  isRepairCommand,
  REPAIR_LIFETIME_MS,
  type Receipt,
  type ReleaseCommand,
  type RepairCommand,
  type ResetCommand,
  splitAddress,
  TAKES_EVENTS,
  TAKES_RECEIPTS,
  type TellCommand,
} from './commands.ts';
export { advance, type Cursor, isAlreadyHandled, isRedelivered, missedBefore } from './cursor.ts';
export type { ChartName } from './fields.ts';
export { type Field, factsSchema, fieldNames, findField, type Unit } from './fields.ts';
export { type AccountGroup, formatGroups, parseGroups } from './groups.ts';
export { type HostRecord, isHostRecord } from './host-record.ts';
export { lineShape, mostVaried } from './log-lines.ts';
export { MalformedMessage } from './malformed.ts';
export type { StreamPlace } from './messages.ts';
export {
  type Attempt,
  type Batch,
  type BucketRange,
  type Choice,
  type EventReport,
  type Firing,
  type HoldReason,
  isAttempt,
  type Messages,
  type Origin,
  type Outcome,
  type Plan,
  type ProgressReport,
  type Reading,
  type RepairResult,
  SERVICE_EVENTS,
  type ServiceEvent,
  type TestResult,
  type Topic,
  type Trouble,
  type Undecided,
  type Verdict,
} from './messages.ts';
export type { Mode } from './mode.ts';
export { parseTime, parseTypedTime, utcOffsetOf } from './parse-time.ts';
export { jsonLine, printable } from './printable.ts';
export {
  detailNamesPid,
  limitsDetail,
  limitsInDetail,
  processDetail,
  processInDetail,
  sparedDetail,
  sparedInDetail,
} from './repair-details.ts';
export type { Selector, Silence, SilenceTerms } from './silence.ts';
export { howToEndBlock, type SilenceRequest, type SilenceView } from './silence-view.ts';
export {
  findValue,
  fromAvro,
  GAP_PERIODS,
  type Heading,
  headingOf,
  instanceKey,
  instanceLabel,
  type Recorded,
  replayTimeOf,
  type Snapshot,
  toAvro,
} from './snapshot.ts';
export { formatSnapshot, parseSnapshot } from './snapshot-json.ts';
export { DOMAIN_NAME, FLEET_NAME, hostSubject, PARTITIONS, partitionOf, subjectOf, subjectToken } from './subjects.ts';
export { fullUnitName, shortUnitName, unitFlags } from './systemd-unit.ts';
export { deriveId, errorText, InputError, isoTime, plural, shorten, UsageError } from './text.ts';
export { isCalled, isThreadName, namesBehindThreadName } from './thread-names.ts';
export { throttlesFact, throttlesIn } from './throttles.ts';
export { formatTop, parseTop, TOP_ROWS } from './top.ts';
export {
  COLLECTOR_FAILS,
  isLastingTopic,
  PAST_NOT_KEPT,
  RELOAD_FAILED,
  RULE_STOPPED,
  STATE_DAMAGED,
  THROTTLE_FAILS,
  TopicFamily,
} from './trouble-topics.ts';
export { asUndecided, unwatchedIn } from './unwatched.ts';
export { isTime } from './validate-message.ts';
export type { Facts, Instance, Value } from './values.ts';
export type {
  AlertView,
  ChartLimit,
  EventQuery,
  EventView,
  HostDetail,
  HostView,
  OutboxView,
  Overview,
  RuleName,
  RuleView,
  Signature,
  Status,
  ThrottleView,
  TroubleView,
  UserView,
  Watched,
  WatchedView,
} from './views.ts';
export { SEVERITIES, type Severity, type TurnsView } from './views.ts';
