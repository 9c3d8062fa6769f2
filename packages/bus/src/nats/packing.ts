import { gunzipSync, gzipSync } from 'node:zlib';

const COMPRESS_OVER_BYTES = 4096;

const GZIP_MAGIC = 0x1f;

/** Encodes a value as JSON, gzips it unless it is small, and cuts it into parts that each fit in a message. */
export function packJson(value: unknown, partBytes: number): Buffer[] {
  const json = Buffer.from(JSON.stringify(value));
  const bytes = json.length > COMPRESS_OVER_BYTES ? gzipSync(json, { level: 1 }) : json;
  const length = Math.ceil(bytes.length / partBytes);
  return Array.from({ length }, (_, i) => bytes.subarray(i * partBytes, (i + 1) * partBytes));
}

/** The reverse of `packJson`. Returns undefined if the data is damaged. */
export function unpackJson<T>(parts: readonly Uint8Array[]): T | undefined {
  const bytes = Buffer.concat(parts);
  try {
    return JSON.parse((bytes[0] === GZIP_MAGIC ? gunzipSync(bytes) : bytes).toString()) ?? undefined;
  } catch {
    return undefined;
  }
}
