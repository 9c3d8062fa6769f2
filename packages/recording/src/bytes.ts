import type { FileHandle } from 'node:fs/promises';

const CHUNK_BYTES = 512 * 1024;

/** Reads a file or a pipe forwards, with room to look ahead. */
export class Bytes {
  /** How many bytes have been consumed. */
  position = 0;
  private ahead: Buffer = Buffer.alloc(0);

  constructor(private readonly file: FileHandle) {}

  /** Returns the next `count` bytes without consuming them, or fewer at the end of the file. */
  async peek(count: number): Promise<Buffer> {
    const pieces = [this.ahead];
    for (let length = this.ahead.length; length < count; ) {
      const { buffer, bytesRead } = await this.file.read(Buffer.allocUnsafe(CHUNK_BYTES));
      if (bytesRead === 0) break;
      pieces.push(buffer.subarray(0, bytesRead));
      length += bytesRead;
    }
    if (pieces.length > 1) this.ahead = Buffer.concat(pieces);
    return this.ahead.subarray(0, count);
  }

  skip(count: number): void {
    this.ahead = this.ahead.subarray(count);
    this.position += count;
  }

  /** Moves past the next marker. Returns false if there is none. */
  async skipPast(marker: Buffer): Promise<boolean> {
    for (;;) {
      const window = await this.peek(CHUNK_BYTES);
      const found = window.indexOf(marker);
      if (found < 0 && window.length < CHUNK_BYTES) return false;
      this.skip(found < 0 ? window.length - marker.length : found + marker.length);
      if (found >= 0) return true;
    }
  }

  async *chunks(): AsyncGenerator<Buffer> {
    for (let chunk = await this.peek(CHUNK_BYTES); chunk.length > 0; chunk = await this.peek(CHUNK_BYTES)) {
      this.skip(chunk.length);
      yield chunk;
    }
  }
}
