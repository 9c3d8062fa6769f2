import type { HistoryRecord, NotifierOptions } from '@sysranger/actions';
import { type Change, Ledger, type Subscription } from '@sysranger/bus';
import { type Link, NatsBus, type NatsJournal, type Position } from '@sysranger/bus/nats';
import type { Program } from '@sysranger/grammar';
import type { Verdict } from '@sysranger/protocol';
import type { Complain, Log } from '@sysranger/runtime';
import { Desk } from './desk.ts';
import { fleetStores } from './stores.ts';

/** The place in the stream is stored this often. What a successor reads again, it recognises. */
const BOOKMARK_MS = 2000;

export interface TermOptions {
  host: string;
  link: Link;
  log: Log;
  every?: number;
  send: NotifierOptions['send'];
  /** Told of each verdict on a live host's snapshot. */
  onVerdict?(verdict: Verdict): void;
  onRecords(records: HistoryRecord[], pretended: boolean): void;
}

/** What a notifier has once it is the active one. A dry run has only a copy of the ledger. */
export type Office = { journal: NatsJournal; audit: NotifierOptions['audit'] } | { copy: Change[] };

/** One spell as the active notifier: it reads the fleet's reports, and hands each to the desk that it is for. */
export class Term {
  private readonly bus: NatsBus;
  readonly ledger: Ledger;
  private readonly live?: Desk;
  private readonly rehearsal: Desk;
  private reading?: Subscription;
  private timer?: NodeJS.Timeout;

  constructor(program: Program, office: Office, { send, onRecords, ...options }: TermOptions) {
    const { host, link } = options;
    this.ledger = new Ledger('journal' in office ? office.journal : { stored: office.copy, append: async () => {} });
    const places = this.ledger.table<Position>('bookmarks');
    this.bus = new NatsBus(link, {
      host,
      complain: this.complain,
      passive: 'copy' in office,
      bookmark: { get: () => places.get('reports'), set: (position) => places.set('reports', position) },
      peek: (verdict) => {
        const { mode, sender } = verdict.origin ?? {};
        if (mode !== 'replay') this.deskFor(verdict).roll.hear(verdict);
        if (mode === 'live' && sender === 'agent') options.onVerdict?.(verdict);
      },
    });
    const common = { ...options, fleet: this.bus, stores: fleetStores(link, this.complain) };
    this.rehearsal = new Desk(program, {
      ...common,
      rehearsal: true,
      ledger: 'copy' in office ? this.ledger : new Ledger(),
      send: async () => {},
      onRecords: (records) => onRecords(records, true),
    });
    if ('copy' in office) return;
    this.live = new Desk(program, {
      ...common,
      rehearsal: false,
      ledger: this.ledger,
      audit: office.audit,
      send: (...args) => office.journal.confirm().then(() => send(...args)),
      onRecords: (records) => onRecords(records, false),
    });
  }

  readonly complain: Complain = (topic, text) => this.main.complaints.complain(topic, text);

  async start(): Promise<void> {
    const { bus, desks } = this;
    await Promise.all(desks.map((desk) => desk.start()));
    bus.subscribe('verdicts', (verdict) => this.deskFor(verdict).take(verdict));
    bus.subscribe('troubles', (trouble) => this.main.inbox.publish('troubles', trouble));
    this.reading = bus.subscribe('outcomes', async (outcome) => {
      await Promise.all(desks.map(({ inbox }) => inbox.publish('outcomes', outcome)));
    });
    // A failure means that the term is over, which the journal makes known.
    this.timer = setInterval(() => this.ledger.commit().catch(() => {}), BOOKMARK_MS);
  }

  async reload(program: Program): Promise<void> {
    await Promise.all(this.desks.map((desk) => desk.reload(program)));
  }

  async stop(patience: number): Promise<void> {
    clearInterval(this.timer);
    await this.reading?.close();
    await Promise.allSettled(this.desks.map((desk) => desk.stop(patience)));
  }

  private get main(): Desk {
    return this.live ?? this.rehearsal;
  }

  private get desks(): Desk[] {
    return [...new Set([this.main, this.rehearsal])];
  }

  private deskFor({ origin }: Verdict): Desk {
    return (origin?.mode ?? 'live') === 'live' ? this.main : this.rehearsal;
  }
}
