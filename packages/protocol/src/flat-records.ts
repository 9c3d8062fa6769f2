/**
 * The part of avsc's read cursor that is used here. A read past the end does not throw: it leaves `pos` beyond the
 * buffer, and the caller must check for that.
 */
export interface Tap {
  buf: Buffer;
  pos: number;
  readLong(): number;
  readString(): string;
}

const SHORT_TEXT_BYTES = 24;
/** Recent short ASCII texts, by a hash of their bytes. */
const recentTexts: string[] = Array(4096).fill('');

function equalsBytes(text: string, bytes: Buffer, start: number): boolean {
  for (let i = 0; i < text.length; i++) if (text.charCodeAt(i) !== bytes[start + i]) return false;
  return true;
}

/** Names of programs and users repeat, and finding one in the cache costs a quarter of decoding a new string. */
function readText(tap: Tap): string | undefined {
  const length = tap.readLong();
  if (length < 0) throw new Error('a text has a negative length');
  const { buf, pos: start } = tap;
  tap.pos += length;
  if (tap.pos > buf.length) return undefined;
  if (length > SHORT_TEXT_BYTES) return buf.toString('utf8', start, tap.pos);
  let hash = 0;
  let bits = 0;
  for (let i = start; i < tap.pos; i++) {
    const byte = buf[i] as number;
    hash = (hash * 31 + byte) & 4095;
    bits |= byte;
  }
  const known = recentTexts[hash] as string;
  if (known.length === length && equalsBytes(known, buf, start)) return known;
  const text = buf.toString('utf8', start, tap.pos);
  if (bits < 0x80) recentTexts[hash] = text;
  return text;
}

let lastView: { buf: Buffer; view: DataView } | undefined;

function readDouble(tap: Tap): number {
  const { buf, pos } = tap;
  tap.pos += 8;
  if (lastView?.buf !== buf) lastView = { buf, view: new DataView(buf.buffer, buf.byteOffset, buf.length) };
  return tap.pos > buf.length ? 0 : lastView.view.getFloat64(pos, true);
}

function refuseBranch(branch: number): never {
  throw new Error(`invalid union index: ${branch}`);
}

const readExpressions = new Map<unknown, string>([
  ['string', 'readText(tap)'],
  ['long', 'tap.readLong()'],
  ['double', 'readDouble(tap)'],
  ['boolean', 'tap.readBoolean()'],
]);

function readExpressionOf(type: unknown): string | undefined {
  const optional = Array.isArray(type) && type.length === 2 && type[0] === 'null' && readExpressions.get(type[1]);
  return optional
    ? `!(branch = buf[tap.pos++]) ? null : branch === 2 ? ${optional} : refuseBranch(branch)`
    : readExpressions.get(type);
}

/**
 * Generates a reader for a record whose fields are all scalars, as those of every built-in collector are. Returns
 * undefined for any other record. avsc's own reader makes two calls through shared code for each optional field, which
 * would be most of the cost of an evaluation.
 */
export function flatReader(fields: readonly { name: string; type: unknown }[]): ((tap: Tap) => object) | undefined {
  if (!fields.every(({ name, type }) => /^[a-z][a-z\d]*$/.test(name) && readExpressionOf(type))) return undefined;
  const body = fields.map(({ name, type }) => `${name}: ${readExpressionOf(type)}`).join(', ');
  const code = `return (tap) => { const { buf } = tap; let branch; return { ${body} }; }`;
  return new Function('readText', 'readDouble', 'refuseBranch', code)(readText, readDouble, refuseBranch);
}
