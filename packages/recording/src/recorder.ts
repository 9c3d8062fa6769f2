import { describeFileError } from '@sysranger/host';
import { InputError, type Recorded } from '@sysranger/protocol';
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
  /** Called when writing fails. Nothing more is recorded after that. */
  onFailure(text: string): void;
}

export class Recorder {
  snapshots = 0;
  /** If a recording already existed at the path, the name that it was moved to. */
  readonly displaced?: string;
  private readonly redactor?: Redactor;
  private file?: RecordingFile;
  private timer?: NodeJS.Timeout;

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
    if (!wanted(record)) return;
    this.attempt((file) => {
      if (file.size >= limit && this.snapshots > 0) {
        file.close();
        rotate(this.path, keep);
        this.file = new RecordingFile(this.path);
      }
    });
    this.attempt((file) => {
      file.add(this.redactor?.redact(record) ?? record);
      if (!record.context) this.snapshots++;
      if (file.waitingBytes >= Math.min(BLOCK_BYTES, limit)) file.flush();
      this.timer ??= setTimeout(() => this.flush(), FLUSH_MS);
    });
  }

  close(): void {
    clearTimeout(this.timer);
    this.attempt((file) => file.close());
    this.file = undefined;
  }

  private flush(): void {
    this.timer = undefined;
    this.attempt((file) => file.flush());
  }

  private attempt(work: (file: RecordingFile) => void): void {
    try {
      if (this.file) work(this.file);
    } catch (error) {
      this.file = undefined;
      this.options.onFailure(`the recording ${this.path} has stopped: ${describeFileError(error)}`);
    }
  }
}
