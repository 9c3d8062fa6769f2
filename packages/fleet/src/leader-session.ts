import type { HistoryRecord, NotifierOptions } from '@sysranger/actions';
import type { Subscription } from '@sysranger/bus';
import { type Link, NatsBus, type NatsJournal, type Position } from '@sysranger/bus/nats';
import type { Program } from '@sysranger/grammar';
import type { Verdict } from '@sysranger/protocol';
import type { Log, ReportTrouble } from '@sysranger/runtime';
import { type Change, Ledger } from '@sysranger/state';
import { FleetNotifier } from './fleet-notifier.ts';
import type { FleetStores } from './stores.ts';

/**
 * How often the position in the reports stream is stored. A successor reads the reports since then again, and
 * recognises those that were already handled.
 */
const BOOKMARK_MS = 2000;

export interface SessionOptions {
  host: string;
  link: Link;
  log: Log;
  every?: number;
  send: NotifierOptions['send'];
  /** Called with each verdict on a live host's snapshot. */
  onVerdict?(verdict: Verdict): void;
  onRecords(records: HistoryRecord[], pretended: boolean): void;
}

/** How a session reaches the ledger: the active notifier holds its journal, and a dry run has only a copy. */
export type LedgerAccess = { journal: NatsJournal; audit: NotifierOptions['audit'] } | { copy: Change[] };

/**
 * One period as the active notifier, or as a dry run that follows the fleet. It reads the fleet's reports, and hands
 * each to the live `FleetNotifier` or to the one for rehearsals.
 */
export class LeaderSession {
  private readonly bus: NatsBus;
  readonly ledger: Ledger;
  private readonly live?: FleetNotifier;
  private readonly rehearsal: FleetNotifier;
  private reading?: Subscription;
  private timer?: NodeJS.Timeout;

  constructor(
    program: Program,
    access: LedgerAccess,
    stores: FleetStores,
    { send, onRecords, ...options }: SessionOptions,
  ) {
    const { host, link } = options;
    this.ledger = new Ledger('journal' in access ? access.journal : { stored: access.copy, append: async () => {} });
    const positions = this.ledger.table<Position>('bookmarks');
    this.bus = new NatsBus(link, {
      host,
      reportTrouble: this.reportTrouble,
      passive: 'copy' in access,
      bookmark: { get: () => positions.get('reports'), set: (position) => positions.set('reports', position) },
      peek: (verdict) => {
        const { mode, sender } = verdict.origin ?? {};
        if (mode !== 'replay') this.notifierFor(verdict).registry.onVerdict(verdict);
        if (mode === 'live' && sender === 'agent') options.onVerdict?.(verdict);
      },
    });
    const common = { ...options, fleet: this.bus, stores };
    this.rehearsal = new FleetNotifier(program, {
      ...common,
      rehearsal: true,
      hasTrials: !('copy' in access),
      ledger: 'copy' in access ? this.ledger : new Ledger(),
      send: async () => {},
      onRecords: (records) => onRecords(records, true),
    });
    if ('copy' in access) return;
    this.live = new FleetNotifier(program, {
      ...common,
      rehearsal: false,
      ledger: this.ledger,
      audit: access.audit,
      send: (...args) => access.journal.confirm().then(() => send(...args)),
      onRecords: (records) => onRecords(records, false),
    });
  }

  readonly reportTrouble: ReportTrouble = (topic, text) => this.main.troubles.reportTrouble(topic, text);

  get hosts(): FleetNotifier['hosts'] {
    return this.main.hosts;
  }

  countSilent(): number {
    return this.main.registry.countSilent();
  }

  problem(): string | undefined {
    return this.live?.registry.problem();
  }

  /** All that the ledger holds, for a new one on a bus that has lost its storage. */
  copyOfLedger(): Change[] {
    const bookmarks = this.ledger.table<Position>('bookmarks');
    // A new stream of reports counts from 1 again. A position beyond its end makes the reader go by the time instead.
    for (const [name, { time }] of bookmarks) bookmarks.set(name, { seq: Number.MAX_SAFE_INTEGER, time });
    return this.ledger.everything();
  }

  async start(): Promise<void> {
    const { bus, notifiers } = this;
    await Promise.all(notifiers.map((notifier) => notifier.start()));
    bus.subscribe('verdicts', (verdict) => this.notifierFor(verdict).take(verdict));
    bus.subscribe('troubles', (trouble) => this.main.receive('troubles', trouble));
    this.reading = bus.subscribe('outcomes', async (outcome) => {
      await Promise.all(notifiers.map((notifier) => notifier.receive('outcomes', outcome)));
    });
    // A failed commit means that the session is over. The journal's `lost` signal reports that, so it is ignored here.
    this.timer = setInterval(() => this.ledger.commit().catch(() => {}), BOOKMARK_MS);
  }

  async reload(program: Program): Promise<void> {
    await Promise.all(this.notifiers.map((notifier) => notifier.reload(program)));
  }

  async stop(timeoutMs: number): Promise<void> {
    clearInterval(this.timer);
    await this.reading?.close();
    await Promise.allSettled(this.notifiers.map((notifier) => notifier.stop(timeoutMs)));
  }

  private get main(): FleetNotifier {
    return this.live ?? this.rehearsal;
  }

  private get notifiers(): FleetNotifier[] {
    return [...new Set([this.main, this.rehearsal])];
  }

  private notifierFor({ origin }: Verdict): FleetNotifier {
    return (origin?.mode ?? 'live') === 'live' ? this.main : this.rehearsal;
  }
}
