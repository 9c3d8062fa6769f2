import { closeSync, mkdtempSync, openSync, readlinkSync, readSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const KEPT_BYTES = 2048;

/**
 * A daemon's output cannot go to a pipe of the monitor's, which would break when the monitor stops, nor straight to a
 * file, which could fill the disk. So this shell script puts a small reader between the daemon and a file. The reader
 * keeps the start and the end of the output, and lives as long as the daemon does.
 *
 * $1 is the path for a FIFO and the other arguments are the command. Descriptor 3 is the file, and the closing of
 * descriptor 4 tells the monitor that the command is being started.
 */
export const OUTPUT_SCRIPT = `
if [ -n "$1" ] && PATH=/usr/bin:/bin mkfifo -m 622 "$1"; then
  (PATH=/usr/bin:/bin exec /bin/sh -c 'dd bs=1 count=${KEPT_BYTES}; exec tail -c ${KEPT_BYTES}' <"$1" >&3 3>&- 4>&- &)
  exec >"$1" 2>&1
fi
shift
exec "$@" 3>&- 4>&-`;

/** The file in which the reader keeps what one program printed. It has no name, so nothing is left behind. */
export class ProgramOutput {
  private constructor(
    private readonly folder: string,
    readonly descriptor: number,
  ) {}

  /** Undefined if no file can be made, as on a full disk. The program is then started without one. */
  static create(): ProgramOutput | undefined {
    for (const parent of [tmpdir(), '/run']) {
      try {
        const folder = mkdtempSync(join(parent, 'sysranger-'));
        return new ProgramOutput(folder, openSync(join(folder, 'output'), 'a+', 0o600));
      } catch {
        // The next directory may do.
      }
    }
    return undefined;
  }

  get fifo(): string {
    return join(this.folder, 'fifo');
  }

  /** To be called once the script has opened the FIFO. */
  unlink(): void {
    rmSync(this.folder, { recursive: true, force: true });
  }

  isReader(pid: number): boolean {
    try {
      return readlinkSync(`/proc/${pid}/fd/0`).startsWith(this.fifo);
    } catch {
      return false;
    }
  }

  text(): string {
    const bytes = Buffer.alloc(2 * KEPT_BYTES);
    return bytes.toString('utf8', 0, readSync(this.descriptor, bytes, 0, bytes.length, 0));
  }

  close(): void {
    closeSync(this.descriptor);
  }
}
