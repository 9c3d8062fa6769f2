import { deflateRawSync, inflateRawSync } from 'node:zlib';
import batch from '../schemas/batch.avsc';
import bucket from '../schemas/bucket.avsc';
import choice from '../schemas/choice.avsc';
import command from '../schemas/command.avsc';
import firing from '../schemas/firing.avsc';
import origin from '../schemas/origin.avsc';
import outcome from '../schemas/outcome.avsc';
import plan from '../schemas/plan.avsc';
import reading from '../schemas/reading.avsc';
import trouble from '../schemas/trouble.avsc';
import undecided from '../schemas/undecided.avsc';
import verdict from '../schemas/verdict.avsc';
import { asBuffer, avroReader, avroType } from './avro.ts';
import { commandFromRecord, commandToRecord } from './command-record.ts';
import { factsSchema, type RecordSchema } from './fields.ts';
import { MalformedMessage } from './malformed.ts';
import type { Batch, Messages, Topic } from './messages.ts';
import { outcomeFromRecord, outcomeToRecord } from './outcome-record.ts';
import { troubleFromRecord, troubleToRecord } from './trouble-record.ts';
import { validateMessage } from './validate-message.ts';

/** NATS's default limit of 1 MiB, less room for headers. */
export const MAX_MESSAGE_BYTES = 1000 * 1024;

interface Format<Message> {
  kind: number;
  /** The latest version. This release reads and writes that one and every earlier one. */
  version: number;
  schema: RecordSchema;
  named: RecordSchema[];
  /** Only where a message differs from the record of its schema. */
  toRecord?(message: Message): object;
  fromRecord?(record: object): Message;
}

/**
 * A message is two bytes of schema id, its kind and its version, and then one Avro record. Each topic has its own
 * version, so that commands stay readable to old agents while observations gain fields.
 */
export const formats: { [T in Topic]: Format<Messages[T]> } = {
  observations: { kind: 1, version: 2, schema: batch, named: [factsSchema, bucket, origin] },
  verdicts: {
    kind: 2,
    version: 2,
    schema: verdict,
    named: [factsSchema, reading, plan, firing, choice, undecided, origin],
  },
  commands: {
    kind: 3,
    version: 1,
    schema: command,
    named: [origin],
    toRecord: commandToRecord,
    fromRecord: commandFromRecord,
  },
  outcomes: {
    kind: 4,
    version: 1,
    schema: outcome,
    named: [],
    toRecord: outcomeToRecord,
    fromRecord: outcomeFromRecord,
  },
  troubles: {
    kind: 5,
    version: 1,
    schema: trouble,
    named: [],
    toRecord: troubleToRecord,
    fromRecord: troubleFromRecord,
  },
};

const bucketList: RecordSchema = {
  ...batch,
  name: 'sysranger.Buckets',
  fields: batch.fields.filter(({ name }) => name === 'buckets'),
};

/** Below this size, compression saves less than the heading of a message takes. */
const COMPRESS_OVER_BYTES = 512;

/** The batch with its buckets compressed, if its version allows that and they are large enough to gain by it. */
export function compressBatch(plain: Batch): Batch {
  if (plain.version === 1) return plain;
  const bytes = avroType(bucketList, [bucket]).toBuffer(plain);
  if (bytes.length < COMPRESS_OVER_BYTES || bytes.length > MAX_MESSAGE_BYTES) return plain;
  return { ...plain, buckets: [], compressed: deflateRawSync(bytes) };
}

function expandBatch(message: Batch): void {
  if (message.compressed) {
    // Without a limit, a small message could unpack to gigabytes.
    const bytes = inflateRawSync(message.compressed, { maxOutputLength: MAX_MESSAGE_BYTES, chunkSize: 64 * 1024 });
    message.buckets = avroType(bucketList, [bucket]).fromBuffer(bytes).buckets;
  }
  message.compressed = undefined;
}

export function encode<T extends Topic>(topic: T, message: Messages[T]): Uint8Array {
  const { kind, version: latest, schema, named, toRecord } = formats[topic];
  const version = 'version' in message && message.version ? message.version : latest;
  const record = avroType(schema, named, version).toBuffer(toRecord ? toRecord(message) : message);
  return Buffer.concat([Buffer.of(kind, version), record]);
}

export function decode<T extends Topic>(topic: T, bytes: Uint8Array): Messages[T] {
  const { kind, version: known, schema, named, fromRecord } = formats[topic];
  const version = bytes[1] ?? 0;
  if (bytes[0] !== kind) throw new MalformedMessage(`this is not a message for ${topic}`);
  if (version < 1 || version > known)
    throw new MalformedMessage(`version ${version} of ${topic} is not known to this release`);
  let message: Messages[T];
  try {
    const { value, offset } = avroReader<Messages[T]>(schema, named, version)(asBuffer(bytes), 2);
    if (offset < bytes.length) throw new Error('it has bytes left over');
    message = fromRecord ? fromRecord(value) : value;
    if (topic === 'observations') expandBatch(message as Batch);
  } catch (error) {
    throw new MalformedMessage(`damaged message for ${topic}: ${(error as Error).message}`);
  }
  const problem = validateMessage(message);
  if (problem) throw new MalformedMessage(problem);
  return topic === 'observations' ? Object.assign(message, { version }) : message;
}
