import {
  type HistoryRecord,
  isActionRecord,
  loadedRules,
  type Notice,
  type NotifierOptions,
  openAlerts,
  type Silence,
} from '@sysranger/actions';
import { statusOf } from '@sysranger/overview';
import type { AlertView, Heading } from '@sysranger/protocol';
import type { Ledger } from '@sysranger/state';
import type { Kernel } from './kernel/kernel.ts';
import type { SimulatedStore } from './monitor/storage.ts';

// All times here are true times, in milliseconds.

/** When a snapshot was being taken. `stamp` is the time that the monitor gave it. */
export interface Look {
  from: number;
  to: number;
  stamp?: number;
}

/** A line of the history, with how `status` showed its alert just then if any silence had been added. */
export interface Recorded {
  at: number;
  record: HistoryRecord;
  shown?: AlertView['state'];
}

export interface AlertIdentity {
  /** The id of its rule. */
  rule: string;
  host: string;
  instance: string;
}

/** All that the monitor said in one run, and when it looked. */
export class Transcript {
  readonly records: Recorded[] = [];
  readonly notices: { at: number; to: string; notice: Notice }[] = [];
  readonly alerts = new Map<string, AlertIdentity>();
  /** Some notices were only counted in their message, so one that is missing may have been among those. */
  hasTallies = false;
  private ledger?: Ledger;
  private readonly looks = new Map<string, Look[]>();

  constructor(
    private readonly kernel: Kernel,
    private readonly silences: SimulatedStore<Silence>,
  ) {}

  noteSnapshot({ host, collector, at }: Heading, from: number): void {
    const looks = this.looksOf(host, collector);
    this.looks.set(`${host} ${collector}`, looks);
    looks.push({ from, to: this.kernel.now, stamp: at });
  }

  looksOf(host: string, collector: string): Look[] {
    return this.looks.get(`${host} ${collector}`) ?? [];
  }

  /** When the snapshot of a record had been taken. */
  trueTimeOf({ host, at, ...rest }: HistoryRecord): number {
    const looks = 'collector' in rest ? this.looksOf(host, rest.collector) : [];
    return looks.findLast(({ stamp }) => stamp === Date.parse(at))?.to ?? 0;
  }

  /** The rules as `status` lists them now. */
  listedRules(): ReturnType<typeof loadedRules> {
    return this.ledger && loadedRules(this.ledger);
  }

  /** Where the notifier that has this ledger sends its messages and its history. */
  outputsOf(ledger: Ledger): Pick<NotifierOptions, 'send' | 'audit' | 'onRecords'> {
    this.ledger = ledger;
    return {
      onRecords() {},
      audit: (records) => this.noteRecords(records, ledger),
      send: ({ notices, rest }, { address }) =>
        this.kernel.io('send', () => {
          this.hasTallies ||= rest.length > 0;
          for (const notice of notices) this.notices.push({ at: this.kernel.now, to: address, notice });
        }),
    };
  }

  private noteRecords(records: HistoryRecord[], ledger: Ledger): void {
    if (records.some(({ alert }) => alert && !this.alerts.has(alert)))
      for (const { id, rule, host, instance } of openAlerts(ledger)) this.alerts.set(id, { rule, host, instance });
    const silences = this.silences.contents();
    const { alerts = [] } =
      silences.size > 0 && records.some(isActionRecord)
        ? statusOf({ now: Date.now(), ledger, silences, hosts: new Map(), fleet: null })
        : {};
    for (const record of records)
      this.records.push({ at: this.kernel.now, record, shown: alerts.find(({ id }) => id === record.alert)?.state });
  }
}
