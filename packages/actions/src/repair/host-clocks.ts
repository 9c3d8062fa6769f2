import { type ClockReading, type Heading, readClock } from '@sysranger/protocol';
import type { Ledger, Table } from '@sysranger/state';

/**
 * Adds up the steps of each host's wall clock. The repairer takes that sum off every time that it compares or stores, so
 * that a step neither ends `restartgrace` nor makes a limit forget. Its table is a stored format.
 */
export class HostClocks {
  private readonly table: Table<ClockReading & { shift: number }>;

  constructor(ledger: Ledger) {
    this.table = ledger.table('clocks');
  }

  /** The sum of the steps up to this snapshot, in milliseconds. */
  shiftAt(heading: Heading): number {
    const known = this.table.get(heading.host);
    const { step, reading } = readClock(known, heading);
    const shift = (known?.shift ?? 0) + step;
    if (reading && reading !== known) this.table.set(heading.host, { ...reading, shift });
    return shift;
  }
}
