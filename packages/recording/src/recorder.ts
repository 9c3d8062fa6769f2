import { describeFileError } from '@sysranger/host';
import { InputError, isoTime, plural, type Recorded, replayTimeOf } from '@sysranger/protocol';
import { RecordingFile } from './recording-file.ts';
import { Redactor } from './redact.ts';
import { rotate } from './rotation.ts';

/**
 * Snapshots are buffered for this long, or up to this size, and then written as one block, which compresses better. A
 * crash loses only what is buffered.
 */
const FLUSH_MS = 500;
const BLOCK_BYTES = 2 ** 20;

export interface RecorderOptions {
  wanted(record: Recorded): boolean;
  redact?: boolean;
  /** `rotate` is the size in bytes at which a new file is begun, and `keep` is how many earlier files are kept. */
  rotate?: number;
  keep?: number;
  /** Called when writing begins to fail. Snapshots are dropped until a write succeeds again. */
  onFailure(text: string): void;
  /** Called when one does, with what has been lost. */
  onResume(text: string): void;
}

export class Recorder {
  /** How many snapshots have been written. */
  snapshots = 0;
  /** If a recording already existed at the path, the name that it was moved to. */
  readonly displaced?: string;
  private readonly redactor?: Redactor;
  private file?: RecordingFile;
  private timer?: NodeJS.Timeout;
  private isClosed = false;
  /** The times of the snapshots that are buffered. */
  private buffered: number[] = [];
  private gap?: { from: number; to: number; snapshots: number };

  constructor(
    private readonly path: string,
    private readonly options: RecorderOptions,
  ) {
    if (options.redact) this.redactor = new Redactor();
    try {
      this.displaced = rotate(path, options.keep);
      this.file = new RecordingFile(path);
    } catch (error) {
      throw new InputError(`cannot record to ${path}: ${describeFileError(error)}`);
    }
  }

  /** Never throws, because the monitor must keep running when its recording fails. */
  add(record: Recorded): void {
    const { wanted, rotate: limit = Infinity, keep } = this.options;
    if (this.isClosed || !wanted(record)) return;
    if (this.file && this.file.size >= limit && this.snapshots > 0) this.closeFile();
    if (!record.context) this.buffered.push(replayTimeOf(record));
    try {
      if (!this.file) {
        rotate(this.path, keep);
        this.file = new RecordingFile(this.path);
      }
      this.file.add(this.redactor?.redact(record) ?? record);
      if (this.file.waitingBytes >= Math.min(BLOCK_BYTES, limit)) this.flush();
      else this.timer ??= setTimeout(() => this.flush(), FLUSH_MS);
    } catch (error) {
      this.noteLost(error);
    }
  }

  close(): void {
    this.isClosed = true;
    this.closeFile();
  }

  private closeFile(): void {
    this.flush();
    try {
      this.file?.close();
    } catch (error) {
      this.noteLost(error);
    }
    this.file = undefined;
  }

  private flush(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    try {
      this.file?.flush();
      this.noteWritten();
    } catch (error) {
      this.noteLost(error);
    }
  }

  private noteWritten(): void {
    const { gap } = this;
    const written = this.buffered.splice(0).length;
    this.snapshots += written;
    if (!gap || written === 0) return;
    this.gap = undefined;
    const lost = `${plural(gap.snapshots, 'snapshot')}, from ${isoTime(gap.from)} to ${isoTime(gap.to)}`;
    this.options.onResume(`the recording ${this.path} goes on${gap.snapshots > 0 ? `. It lacks ${lost}` : ''}`);
  }

  private noteLost(error: unknown): void {
    if (!this.gap) this.options.onFailure(`the recording ${this.path} cannot be written: ${describeFileError(error)}`);
    this.gap ??= { from: Infinity, to: -Infinity, snapshots: 0 };
    for (const at of this.buffered.splice(0))
      this.gap = {
        from: Math.min(this.gap.from, at),
        to: Math.max(this.gap.to, at),
        snapshots: this.gap.snapshots + 1,
      };
  }
}
