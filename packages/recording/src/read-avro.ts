import { InputError, isCollectorName, isoTime, isTime, plural, type Recorded, shorten } from '@sysranger/protocol';
import type { Bytes } from './bytes.ts';
import { type Header, readBlock, readHeader } from './container.ts';
import { compile, fromRow, recordSchema, VERSION, VERSION_KEY } from './schema.ts';

/**
 * Returns a decoder for the file's blocks, which yields undefined for a damaged record. Throws if sysranger did not
 * write the file, or if this release cannot read it.
 */
function decoderFor(path: string, { meta }: Header): (data: Buffer, count: number) => Generator<Recorded | undefined> {
  const [version, codec = 'null', schema = ''] = [VERSION_KEY, 'avro.codec', 'avro.schema'].map((key) =>
    meta[key]?.toString(),
  );
  if (version === undefined)
    throw new InputError(`${path} is an Avro file, but not a recording: sysranger did not write it`);
  if (version !== String(VERSION))
    throw new InputError(
      `${path} is a recording of version ${shorten(version, 20)}, and this release reads ${VERSION}: upgrade sysranger`,
    );
  if (codec !== 'deflate' && codec !== 'null')
    throw new InputError(`${path} is compressed with ${shorten(codec, 20)}, and this release reads only deflate`);
  try {
    const type = compile(recordSchema);
    const resolver =
      schema === JSON.stringify(recordSchema) ? undefined : type.createResolver(compile(JSON.parse(schema)));
    const recordAt = (data: Buffer, position: number): [Recorded, number] | undefined => {
      try {
        const { value, offset } = type.decode(data, position, resolver);
        const isValid =
          offset > position && isTime(value.at) && isTime(value.heard ?? 0) && isCollectorName(value.collector);
        return isValid && value.host !== '' && (value.every ?? 1) > 0 && isTime(value.every ?? 0)
          ? [fromRow(value), offset]
          : undefined;
      } catch (error) {
        if (error instanceof RangeError && /limit/.test(error.message)) throw error;
        return undefined;
      }
    };
    return function* (data, count) {
      for (let left = count, position = 0; left > 0 && position >= 0; left--) {
        const [record, next = -1] = recordAt(data, position) ?? [];
        position = next;
        yield record;
      }
    };
  } catch {
    throw new InputError(`the recording ${path} is damaged: the schema in its header cannot be used`);
  }
}

/**
 * Yields every intact snapshot, and warns of damage or truncation. A cleanly closed recording ends with an empty block.
 */
export async function* readAvro(path: string, bytes: Bytes, warn: (text: string) => void): AsyncGenerator<Recorded> {
  const header = await readHeader(bytes);
  if (!header)
    throw new InputError(`the recording ${path} was cut off or damaged within its header, and holds no snapshot`);
  const decode = decoderFor(path, header);
  let closed = false;
  let damaged = 0;
  let last: number | undefined;
  while ((await bytes.peek(1)).length > 0) {
    const block = await readBlock(bytes, header);
    closed = block?.count === 0;
    if (!block && !(await bytes.skipPast(header.sync))) break;
    for (const record of block ? decode(block.data, block.count) : [undefined]) {
      last = record?.snapshot.at ?? last;
      if (record) yield record;
      else damaged++;
    }
  }
  if (damaged > 0) warn(`${path} is damaged in ${plural(damaged, 'place')}; the snapshots there are left out`);
  const after = last === undefined ? 'before its first snapshot' : `after the snapshot of ${isoTime(last)}`;
  if (!closed) warn(`${path} was cut off ${after}, as by a crash, or is still being written`);
}
