import { deriveId, isoTime, printable, shorten, TopicFamily, type Trouble } from '@sysranger/protocol';
import type { Ledger, Table } from '@sysranger/state';
import { awaitedRules, RULE_UNKNOWN } from '../model/awaited-rules.ts';
import { type Destination, destinationKey, type Notice } from '../model/notice.ts';
import { adminOf, destinationsOf } from '../model/routes.ts';
import { channelOf } from './channels/index.ts';
import type { DeliveryContext } from './context.ts';
import type { Outbox } from './outbox.ts';

/** A trouble that lasts is reported again every ten minutes. One that is not, for this long and for `repeat`, is over. */
const UNHEARD_MS = 30 * 60_000;
const REVIEW_MS = 1000;
/** A destination's messages have long been waiting. The name is the destination's key. */
export const DESTINATION_STUCK = new TopicFamily('stuck ');

/** A trouble, as it was last reported to the administrator. This is a stored format. */
export interface ReportedTrouble {
  at: number;
  host: string;
  text: string;
  /** When its host last said that it goes on, and when it said that it has ended. */
  heardAt?: number;
  endedAt?: number;
  /** The services that keep it open until they get an all-clear. */
  clear?: Destination[];
}

/** The troubles that have been reported and have not ended. */
export function openTroubles(ledger: Ledger): Pick<Trouble, 'host' | 'topic'>[] {
  return [...ledger.table<ReportedTrouble>('troubles')].flatMap(([key, { endedAt }]) => {
    const [host, topic] = JSON.parse(key);
    return endedAt === undefined ? { host, topic } : [];
  });
}

/** Tells the administrator of the monitor's own troubles. */
export class Troubles {
  private readonly table: Table<ReportedTrouble>;
  /** By the monotonic clock. */
  private reviewedAt = -Infinity;

  constructor(
    private readonly context: DeliveryContext,
    private readonly outbox: Outbox,
  ) {
    this.table = context.committer.ledger.table('troubles');
  }

  /**
   * Reports a trouble by mail, or by pager if there is no route for mail. `failing` is a destination that the trouble
   * is about, and is not used. Each topic of a host is reported once per `repeat`, unless it ends in between.
   */
  report({ host, topic, text: summary }: Trouble, failing?: Destination, appendix?: string): void {
    const { clock, committer, program } = this.context;
    const now = clock.now();
    this.closeEnded();
    const key = JSON.stringify([host, topic]);
    const known = this.table.get(key);
    const text = shorten(summary, 500);
    const isNews = !known || (known.endedAt !== undefined && known.text !== text);
    if (!summary) {
      if (known) this.table.set(key, { ...known, heardAt: now, endedAt: known.endedAt ?? now });
      return;
    }
    if (!isNews && Math.abs(now - known.at) < program.settings.repeat * 1000) {
      this.table.set(key, { ...known, heardAt: now, endedAt: undefined });
      return;
    }

    const isUsable = ({ channel, address }: Destination): boolean =>
      channel !== failing?.channel || address !== failing.address;
    const routes = (['mail', 'page'] as const).map((kind) =>
      destinationsOf(adminOf(program), kind, program).filter(isUsable),
    );
    const destinations = routes.find((list) => list.length > 0) ?? [];
    this.table.set(key, { at: now, host, text, clear: destinations.filter((one) => channelOf(one).tracksAlerts) });
    const line = printable(`sysranger on ${host}: ${summary}`);
    this.send('trouble', key, line, appendix, destinations);
    committer.record({ at: isoTime(now), host, action: 'trouble', text: summary, held: null });
  }

  /** Forgets the troubles that are over, and resolves them where they are open. */
  closeEnded(): void {
    this.endOwnTroubles();
    const { repeat, settle } = this.context.program.settings;
    const now = this.context.clock.now();
    for (const [key, { at, host, text, heardAt = at, endedAt, clear = [] }] of this.table) {
      const hasSettled = endedAt !== undefined && Math.abs(now - endedAt) >= settle * 1000;
      if (!hasSettled && Math.abs(now - heardAt) < Math.max(repeat * 1000, UNHEARD_MS)) continue;
      this.table.delete(key);
      this.send('resolved', key, printable(`Resolved: sysranger on ${host}: ${text}`), undefined, clear);
    }
  }

  /** Ends the trouble of a destination that has no message left, and that of a rule for which no firing waits. */
  private endOwnTroubles(): void {
    const { clock } = this.context;
    const { ledger } = this.context.committer;
    if (this.table.size === 0 || clock.elapsed() - this.reviewedAt < REVIEW_MS) return;
    this.reviewedAt = clock.elapsed();
    const { queues } = this.outbox;
    const awaited = awaitedRules(ledger);
    for (const { host, topic } of openTroubles(ledger)) {
      const stuck = DESTINATION_STUCK.nameIn(topic);
      const rule = RULE_UNKNOWN.nameIn(topic);
      const isDelivered = stuck !== undefined && !queues.get(stuck)?.letters.length;
      const isLoaded = rule !== undefined && !awaited.get(host)?.has(rule);
      const key = JSON.stringify([host, topic]);
      const known = this.table.get(key);
      if (known && (isDelivered || isLoaded)) this.table.set(key, { ...known, endedAt: clock.now() });
    }
  }

  private send(
    kind: Notice['kind'],
    key: string,
    line: string,
    appendix: string | undefined,
    destinations: Destination[],
  ): void {
    const [host, topic] = JSON.parse(key);
    const at = this.context.clock.now();
    const notice: Notice = {
      kind,
      at,
      host,
      ruleset: 'sysranger',
      rule: 'sysranger',
      instance: topic,
      alert: deriveId(key),
      openedAt: at,
      subject: shorten(line, 160),
      text: appendix ? `${line}\n\n${appendix}` : line,
      values: {},
    };
    // A contact may list an address twice.
    const distinct = new Map(destinations.map((destination) => [destinationKey(destination), destination]));
    for (const destination of distinct.values()) this.outbox.enqueue(destination, { ...notice });
  }
}
