import { isUtf8 } from 'node:buffer';
import { constants } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { getSystemErrorMap } from 'node:util';

const CHUNK_BYTES = 256 * 1024;

/** "no such file or directory", without Node's repetition of the code, the call and the path. */
export function describeFileError(error: unknown): string {
  const { errno, message } = error as NodeJS.ErrnoException;
  if (errno === undefined) return message;
  const [, description] = getSystemErrorMap().get(errno) ?? [];
  return description ?? message;
}

/** Detects UTF-16 by its byte-order mark, or else by the zero byte in its first character. */
function detectUtf16(start: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  const [first, second] = start;
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && second) ? 'utf-16be' : undefined;
}

/** Where Windows-1252 differs from Latin-1. Node 20's own decoder treats the two alike. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** Called with a warning when text is not Unicode. A file does not name its code page, so the decoding is a guess. */
export type OnGuess = (text: string) => void;

function decodeUtf8Or1252(bytes: Buffer, onGuess?: OnGuess): string {
  if (isUtf8(bytes)) return bytes.toString().replace(/^\ufeff/, '');
  onGuess?.('is not UTF-8, so it was read as Windows-1252; if its accents look wrong, save it as UTF-8');
  return bytes.toString('latin1').replace(/[\x80-\x9f]/g, (c) => WINDOWS_1252.charAt(c.charCodeAt(0) - 0x80));
}

/** Reads UTF-8, UTF-16 and Windows-1252 alike. */
export function decodeText(bytes: Buffer, onGuess?: OnGuess): string {
  const utf16 = detectUtf16(bytes);
  const text = utf16 ? new TextDecoder(utf16).decode(bytes) : decodeUtf8Or1252(bytes, onGuess);
  if (text.includes('\0')) throw new Error('it is not a text file');
  return text;
}

async function* chunksOf(file: FileHandle): AsyncGenerator<Buffer> {
  for (;;) {
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(CHUNK_BYTES));
    if (bytesRead === 0) return;
    yield buffer.subarray(0, bytesRead);
  }
}

interface ReadOptions {
  maxBytes: number;
  /** A FIFO or device in the file's place is refused rather than waited for. */
  regularOnly?: boolean;
  onGuess?: OnGuess;
}

export async function readTextFile(path: string, { maxBytes, regularOnly, onGuess }: ReadOptions): Promise<string> {
  const file = await open(path, constants.O_RDONLY | constants.O_NOCTTY | (regularOnly ? constants.O_NONBLOCK : 0));
  try {
    const stats = await file.stat();
    if (stats.isDirectory()) throw new Error('it is a directory');
    if (regularOnly && !stats.isFile()) throw new Error('it is not a regular file');
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of chunksOf(file)) {
      size += chunk.length;
      if (size > maxBytes) throw new Error(`it is larger than the limit of ${maxBytes} bytes`);
      chunks.push(chunk);
    }
    return decodeText(Buffer.concat(chunks), onGuess);
  } finally {
    await file.close();
  }
}

async function* transcodeUtf16(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let decoder: InstanceType<typeof TextDecoder> | null | undefined;
  for await (const chunk of chunks) {
    if (decoder === undefined) {
      const utf16 = detectUtf16(chunk);
      decoder = utf16 ? new TextDecoder(utf16) : null;
    }
    yield decoder ? Buffer.from(decoder.decode(chunk, { stream: true })) : chunk;
  }
}

/** The lines of a text of any size, ended by LF, CRLF or CR. It takes the same encodings as `decodeText`. */
export async function* linesIn(
  chunks: AsyncIterable<Buffer>,
  maxLineBytes: number,
  onGuess?: OnGuess,
): AsyncGenerator<string> {
  let pieces: Buffer[] = [];
  let size = 0;
  let afterReturn = false;
  for await (const chunk of transcodeUtf16(chunks)) {
    const hasReturns = chunk.includes(13);
    for (let from = 0; from < chunk.length; ) {
      const ends = [chunk.indexOf(10, from), hasReturns ? chunk.indexOf(13, from) : -1].filter((at) => at >= 0);
      const end = Math.min(chunk.length, ...ends);
      pieces.push(chunk.subarray(from, end));
      size += end - from;
      if (size > maxLineBytes) throw new Error(`a line is longer than the limit of ${maxLineBytes} bytes`);
      if (end === chunk.length) break;
      if (!(afterReturn && size === 0 && chunk[end] === 10)) yield decodeUtf8Or1252(Buffer.concat(pieces), onGuess);
      afterReturn = chunk[end] === 13;
      pieces = [];
      size = 0;
      from = end + 1;
    }
  }
  if (size > 0) yield decodeUtf8Or1252(Buffer.concat(pieces), onGuess);
}

export async function* readLines(path: string, maxLineBytes: number, onGuess?: OnGuess): AsyncGenerator<string> {
  const file = await open(path, 'r');
  try {
    yield* linesIn(chunksOf(file), maxLineBytes, onGuess);
  } finally {
    await file.close();
  }
}
