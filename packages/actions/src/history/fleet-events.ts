import { deriveId, isoTime, type ServiceEvent } from '@sysranger/protocol';
import type { Ledger, Table } from '@sysranger/state';
import type { EventRecord } from './records.ts';
import { recordOfEvent } from './service-events.ts';

/** A message can come twice, as after a change of notifier. This many events are remembered, to recognise it. */
const REMEMBERED = 500;

/** The notifier that was last active. This is a stored format. */
interface Leader {
  host: string;
  hasStopped: boolean;
}

/** Records the events that a fleet's services send, and each change of the active notifier. */
export class FleetEvents {
  private readonly seen: Table<true>;
  private readonly leaders: Table<Leader>;

  constructor(
    ledger: Ledger,
    private readonly record: (event: EventRecord) => void,
  ) {
    this.seen = ledger.table('seenEvents');
    this.leaders = ledger.table('leader');
  }

  receive(host: string, event: ServiceEvent): void {
    const id = deriveId(host, event.at, event.action, event.text);
    if (this.seen.get(id)) return;
    this.seen.set(id, true);
    for (const [oldest] of this.seen) {
      if (this.seen.size <= REMEMBERED) break;
      this.seen.delete(oldest);
    }
    this.record(recordOfEvent(host, event));
  }

  takeOver(host: string, now: number): void {
    const former = this.leaders.get('last');
    this.leaders.set('last', { host, hasStopped: false });
    const fate = former?.hasStopped ? 'had stopped' : 'had crashed or lost the bus';
    const text = `this is now the active notifier${former ? `. The one on ${former.host} ${fate}` : ''}`;
    this.record({ at: isoTime(now), host, action: 'takeover', text, held: null });
  }

  handOver(host: string): void {
    this.leaders.set('last', { host, hasStopped: true });
  }
}
