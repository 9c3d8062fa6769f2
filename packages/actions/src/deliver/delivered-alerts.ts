import type { Ledger, Table } from '@sysranger/state';
import { type Destination, destinationKey, type Notice, type OutgoingMessage } from '../model/notice.ts';
import { channelOf } from './channels/index.ts';

/** An alert that a service holds open. This is a stored format. */
interface DeliveredAlert {
  /** The incidents that it is part of. */
  incidents: string[];
  /** Its latest notice, for a service to which it must be sent again. */
  notice?: Notice;
}

/** What the services that track incidents have been told of, and have not yet had the all-clear for. */
export class DeliveredAlerts {
  constructor(private readonly ledger: Ledger) {}

  /** For a message that the service has taken. */
  record(destination: Destination, message: OutgoingMessage): void {
    const { tracksAlerts, incidentOf, resendMs } = channelOf(destination);
    const table = this.tableOf(destination);
    if (!tracksAlerts) return;
    for (const notice of message.notices) {
      const incidents = new Set(table.get(notice.alert)?.incidents);
      if (incidentOf) incidents.add(incidentOf(message, notice, destination));
      if (notice.kind === 'resolved') table.delete(notice.alert);
      else
        table.set(notice.alert, {
          incidents: [...incidents],
          notice: resendMs ? { ...notice, values: {} } : undefined,
        });
    }
  }

  /** The incidents that the message's all-clears leave with no open alert. */
  endedBy(destination: Destination, { notices }: OutgoingMessage): string[] {
    const table = this.tableOf(destination);
    const ending = new Set(notices.flatMap(({ kind, alert }) => (kind === 'resolved' ? alert : [])));
    // Release 0.1 kept no such record, and named each incident after its alert.
    const ended = new Set([...ending].flatMap((alert) => table.get(alert)?.incidents ?? alert));
    if (ended.size === 0) return [];
    for (const [alert, { incidents }] of table) {
      if (ending.has(alert)) continue;
      for (const incident of incidents) ended.delete(incident);
    }
    return [...ended];
  }

  /** The notices to send again, if the service needs that. */
  standing(destination: Destination): Notice[] {
    return channelOf(destination).resendMs
      ? [...this.tableOf(destination)].flatMap(([, { notice }]) => notice ?? [])
      : [];
  }

  has(destination: Destination, alert: string): boolean {
    return this.tableOf(destination).get(alert) !== undefined;
  }

  hasStanding(destination: Destination): boolean {
    return channelOf(destination).resendMs !== undefined && this.tableOf(destination).size > 0;
  }

  private tableOf(destination: Destination): Table<DeliveredAlert> {
    return this.ledger.table(`delivered ${destinationKey(destination)}`);
  }
}
