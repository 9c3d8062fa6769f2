import avro from 'avsc';
import type { RecordSchema } from './fields.ts';
import { flatReader, type Tap } from './flat-records.ts';
import { flatWriter } from './flat-writer.ts';
import { MAX_INSTANCES } from './snapshot.ts';
import type { Instance } from './values.ts';

interface Reader {
  _read(tap: Tap): unknown;
}

/**
 * Reads the items of an Avro array or map. avsc trusts the item count, so five bytes can ask for a billion items and
 * hang or abort the process. Each item in our schemas takes at least one byte, so a valid count cannot exceed the
 * number of bytes left.
 */
function readBlocks(tap: Tap, readItem: () => void): void {
  for (let count = tap.readLong(), total = 0; count; count = tap.readLong()) {
    if (count < 0) tap.readLong(); // A negative count is followed by the block's size.
    if (Math.abs(count) > tap.buf.length - tap.pos) throw new Error('a count runs past the end');
    total += Math.abs(count);
    if (total > MAX_INSTANCES) throw new RangeError(`a list has more than the limit of ${MAX_INSTANCES} items`);
    for (let left = Math.abs(count); left > 0; left--) readItem();
  }
}

class BoundedArray extends avro.types.ArrayType {
  _read(tap: Tap): unknown[] {
    const items: unknown[] = [];
    readBlocks(tap, () => items.push((this.itemsType as unknown as Reader)._read(tap)));
    return items;
  }
}

class BoundedMap extends avro.types.MapType {
  _read(tap: Tap): Record<string, unknown> {
    const entries: [string, unknown][] = [];
    readBlocks(tap, () => entries.push([tap.readString(), (this.valuesType as Reader)._read(tap)]));
    return Object.fromEntries(entries);
  }
}

function flatRecord(schema: RecordSchema, options: avro.ForSchemaOptions): avro.Type | undefined {
  const read = Array.isArray(schema.fields) && flatReader(schema.fields);
  if (!read) return undefined;
  class FlatRecord extends avro.types.RecordType {
    _createReader(): Reader['_read'] {
      return read as Reader['_read'];
    }
  }
  return new FlatRecord(schema as unknown as avro.Schema, options);
}

/** Options that make avsc reject an array or map whose item count exceeds the bytes left. */
export function boundedTypes(): Partial<avro.ForSchemaOptions> {
  return {
    registry: {},
    typeHook(schema, inherited) {
      const { type } = schema as { type?: unknown };
      if (type === 'array') return new BoundedArray(schema, inherited);
      if (type === 'map') return new BoundedMap(schema, inherited);
      return type === 'record' ? flatRecord(schema as unknown as RecordSchema, inherited) : undefined;
    },
  };
}

/** Schemas only ever gain fields, so an earlier one is today's without those that came later. */
function schemaAt(schema: RecordSchema, version: number): RecordSchema {
  return { ...schema, fields: schema.fields.filter(({ since = 1, local }) => since <= version && !local) };
}

const versions = new Map<number, Partial<avro.ForSchemaOptions>>();
const resolvers = new Map<avro.Type, avro.Resolver>();

/** Compiles a schema on first use, after the schemas that it names. Without a version, it has every field. */
export function avroType(schema: RecordSchema, named: readonly RecordSchema[] = [], version = Infinity): avro.Type {
  const options = versions.get(version) ?? boundedTypes();
  versions.set(version, options);
  const compiled = options.registry?.[schema.name];
  if (compiled) return compiled;
  for (const other of named) avroType(other, [], version);
  return avro.Type.forSchema(schemaAt(schema, version) as unknown as avro.Schema, { ...options });
}

/** Reads one record that was written at some version. The fields that came later get their defaults. */
export function avroReader<T>(
  schema: RecordSchema,
  named: readonly RecordSchema[],
  version: number,
): (bytes: Buffer, position: number) => { value: T; offset: number } {
  const current = avroType(schema, named);
  const isCurrent = [schema, ...named].every(({ fields }) => fields.every(({ since = 1 }) => since <= version));
  const written = isCurrent ? undefined : avroType(schema, named, version);
  if (written && !resolvers.has(written)) resolvers.set(written, current.createResolver(written));
  const resolver = written && resolvers.get(written);
  return (bytes, position) => {
    const read = current.decode(bytes, position, resolver);
    if (read.offset <= position) throw new Error('it is cut short');
    return read;
  };
}

type Writer = (records: readonly Instance[]) => Buffer;
const writers = new Map<avro.Type, Writer>();

/** Returns a function that writes records of this schema, one after another. */
export function recordsWriter(schema: RecordSchema, version: number): Writer {
  const type = avroType(schema, [], version);
  const writer: Writer =
    writers.get(type) ??
    flatWriter(schemaAt(schema, version).fields) ??
    ((records) => Buffer.concat(records.map((one) => type.toBuffer(one))));
  writers.set(type, writer);
  return writer;
}

/** avsc needs a Buffer, and bytes that have crossed to another thread are a bare Uint8Array. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
