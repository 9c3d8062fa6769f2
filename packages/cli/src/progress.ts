import { isoTime, plural } from '@sysranger/protocol';

const FIRST_DRAW_MS = 1000;
const REDRAW_MS = 200;

/** A line on the terminal that tells how far a long replay has come. Where there is no terminal it does nothing. */
export class Progress {
  private due = performance.now() + FIRST_DRAW_MS;
  private shown = false;

  show(snapshots: number, at: number, share: number | undefined): void {
    const { stderr } = process;
    if (!stderr.isTTY || performance.now() < this.due) return;
    this.due = performance.now() + REDRAW_MS;
    const text = `${share === undefined ? '' : `${Math.floor(share * 100)}%, `}${plural(snapshots, 'snapshot')}, at ${isoTime(at - (at % 1000))}`;
    stderr.write(`\r${text.slice(0, (stderr.columns || 80) - 1)}\x1b[K`);
    this.shown = true;
  }

  /** To be called before anything else is printed. */
  clear(): void {
    if (this.shown) process.stderr.write('\r\x1b[K');
    this.shown = false;
  }
}
