import { randomBytes } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { Bytes } from './bytes.ts';
import { compile } from './schema.ts';

// Avro's object container: a header, then blocks that each end with the header's sync marker. See "Object Container
// Files" in the Avro specification. avsc's own reader is not used, because it reports no error for a truncated file.

export const MAGIC = Buffer.from('Obj\x01', 'latin1');
const MAX_HEADER_BYTES = 2 ** 20;
const MAX_BLOCK_BYTES = 256 * 2 ** 20;
/** A block begins with its record count and its size: two Avro longs of up to 10 bytes each. */
const MAX_BLOCK_PREFIX_BYTES = 20;

const headerType = compile({
  type: 'record',
  name: 'Header',
  fields: [
    { name: 'magic', type: { type: 'fixed', name: 'Magic', size: 4 } },
    { name: 'meta', type: { type: 'map', values: 'bytes' } },
    { name: 'sync', type: { type: 'fixed', name: 'Sync', size: 16 } },
  ],
});
const prefixType = compile({
  type: 'record',
  name: 'Prefix',
  fields: ['count', 'size'].map((name) => ({ name, type: 'long' })),
});

export interface Header {
  meta: Record<string, Buffer>;
  sync: Buffer;
}

export function newHeader(schema: unknown, more: Record<string, string>): Header & { bytes: Buffer } {
  const texts = { 'avro.schema': JSON.stringify(schema), 'avro.codec': 'deflate', ...more };
  const meta = Object.fromEntries(Object.entries(texts).map(([key, text]) => [key, Buffer.from(text)]));
  const sync = randomBytes(16);
  return { meta, sync, bytes: headerType.toBuffer({ magic: MAGIC, meta, sync }) };
}

export function formatBlock({ sync }: Header, records: Buffer[]): Buffer {
  const data = deflateRawSync(Buffer.concat(records));
  return Buffer.concat([prefixType.toBuffer({ count: records.length, size: data.length }), data, sync]);
}

/** Undefined if it is cut short or damaged. */
export async function readHeader(bytes: Bytes): Promise<Header | undefined> {
  try {
    const { value, offset } = headerType.decode(await bytes.peek(MAX_HEADER_BYTES));
    if (offset > 0) bytes.skip(offset);
    return value;
  } catch {
    return undefined;
  }
}

/** Returns undefined, and consumes no bytes, unless a complete and undamaged block begins at the current position. */
export async function readBlock(
  bytes: Bytes,
  { meta, sync }: Header,
): Promise<{ count: number; data: Buffer } | undefined> {
  const start = await bytes.peek(MAX_BLOCK_PREFIX_BYTES);
  let count = 0;
  let size = -1;
  let offset = 0;
  try {
    ({
      value: { count, size },
      offset,
    } = prefixType.decode(start));
  } catch {
    return undefined;
  }
  if (count < 0 || size < 0 || size > MAX_BLOCK_BYTES) return undefined;
  const block = await bytes.peek(offset + size + sync.length);
  if (!block.subarray(offset + size).equals(sync)) return undefined;
  let data = block.subarray(offset, offset + size);
  try {
    if (meta['avro.codec']?.toString() === 'deflate') data = inflateRawSync(data, { maxOutputLength: MAX_BLOCK_BYTES });
  } catch (error) {
    if (error instanceof RangeError) throw new Error(`a block is larger than the limit of ${MAX_BLOCK_BYTES} bytes`);
    return undefined;
  }
  bytes.skip(block.length);
  return { count, data };
}
