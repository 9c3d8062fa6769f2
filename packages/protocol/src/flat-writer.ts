import type { Instance } from './values.ts';

/** A buffer that grows as Avro values are written to it. */
class Output {
  bytes = Buffer.allocUnsafeSlow(16 * 1024);
  end = 0;

  /** Every write of a number or a flag relies on room that this has made. */
  reserve(length: number): void {
    if (this.end + length <= this.bytes.length) return;
    const larger = Buffer.allocUnsafeSlow(2 * (this.end + length));
    this.bytes.copy(larger, 0, 0, this.end);
    this.bytes = larger;
  }

  byte(value: number): void {
    this.bytes[this.end++] = value;
  }

  long(value: unknown): void {
    if (!Number.isInteger(value) || Math.abs(value as number) >= 2 ** 52) refuse('long', value);
    let rest = (value as number) >= 0 ? (value as number) * 2 : -(value as number) * 2 - 1;
    for (; rest >= 128; rest = Math.floor(rest / 128)) this.byte((rest % 128) | 128);
    this.byte(rest);
  }

  double(value: unknown): void {
    this.end = this.bytes.writeDoubleLE(typeof value === 'number' ? value : refuse('double', value), this.end);
  }

  boolean(value: unknown): void {
    this.byte(typeof value === 'boolean' ? Number(value) : refuse('boolean', value));
  }

  /** `spare` is the room that the rest of the record may need. */
  string(value: unknown, spare: number): void {
    if (typeof value !== 'string') refuse('string', value);
    this.reserve(3 * value.length + spare);
    const { bytes, end: start } = this;
    // Most text is short and ASCII, for which a loop is quicker than two calls into Node.
    this.long(value.length);
    let at = this.end;
    let bits = 0;
    for (let i = 0; i < value.length; i++) {
      const code = value.charCodeAt(i);
      bits |= code;
      bytes[at++] = code;
    }
    this.end = bits < 0x80 ? at : start;
    if (bits < 0x80) return;
    this.long(Buffer.byteLength(value));
    this.end += bytes.write(value, this.end);
  }
}

function refuse(type: string, value: unknown): never {
  throw new Error(`invalid "${type}": ${String(value)}`);
}

const SCALARS = new Set<unknown>(['string', 'long', 'double', 'boolean']);
/** A union's branch, and a number or a text's length. */
const MAX_FIELD_BYTES = 11;
const output = new Output();

/**
 * Generates a writer of records whose fields are all scalars; undefined for any other record. It gives the bytes that
 * avsc would, several times as fast.
 */
export function flatWriter(
  fields: readonly { name: string; type: unknown }[],
): ((records: readonly Instance[]) => Buffer) | undefined {
  const spare = fields.length * MAX_FIELD_BYTES;
  const statements = fields.map(({ name, type }) => {
    const isOptional = Array.isArray(type) && type.length === 2 && type[0] === 'null';
    const scalar = isOptional ? type[1] : type;
    if (!SCALARS.has(scalar) || !/^[a-z][a-z\d]*$/.test(name)) return undefined;
    const write = `output.${scalar}(record.${name}, ${spare});`;
    return isOptional ? `if (record.${name} == null) output.byte(0); else { output.byte(2); ${write} }` : write;
  });
  if (statements.includes(undefined)) return undefined;
  const write = new Function('output', 'record', `output.reserve(${spare}); ${statements.join('\n')}`);
  return (records) => {
    output.end = 0;
    for (const record of records) write(output, record);
    return Buffer.from(output.bytes.subarray(0, output.end));
  };
}
