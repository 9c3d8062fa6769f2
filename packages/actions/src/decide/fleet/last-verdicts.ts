import { BUCKETS, descriptionOf, GAP_PERIODS, type Heading, unwatchedIn, type Verdict } from '@sysranger/protocol';
import { addToSet } from '@sysranger/runtime';
import type { HostWatch } from '../../model/host-watch.ts';
import type { LoadedRules } from '../loaded-rules.ts';

/** Beyond its period, a snapshot may take this long to be taken and evaluated. */
export const GRACE_MS = 15_000;
/** Stands for every rule that an evaluator has and we do not. */
export const OTHER_RULE = '';

/** What the verdicts on one snapshot say, taken together. Only rules with `atmost` and counted ones are noted. */
export interface SnapshotVerdict {
  heading: Heading;
  /** The hash of the evaluator's rules, and that of ours at the time. */
  rules: string;
  ownRules: string;
  /** No part of the snapshot is missing. */
  isWhole: boolean;
  /** By rule: the keys of the instances for which it fires, and of those for which it could not tell. */
  firing: Map<string, Set<string>>;
  undecided: Map<string, Set<string>>;
  /** By rule: those of the undecided whose fault is there, but hidden by an exemption. */
  exempt: Map<string, Set<string>>;
  /** The listening time at which it came, and the milliseconds until the next one is due. */
  time: number;
  period: number;
}

const keyOf = ({ host, collector }: Pick<Heading, 'host' | 'collector'>): string => `${collector} ${host}`;

/** The last verdict on each collector of each host, and whether it is still to be believed. */
export class LastVerdicts {
  private readonly latest = new Map<string, SnapshotVerdict>();
  /** The snapshots that have more batches to come, each with the first bucket of the next. */
  private readonly partial = new Map<string, { found: SnapshotVerdict; next: number }>();
  /** The listening time of the first verdict. */
  private startedAt?: number;

  constructor(
    private readonly rules: LoadedRules,
    private readonly watch: HostWatch,
  ) {}

  get(host: string, collector: string): SnapshotVerdict | undefined {
    return this.latest.get(keyOf({ host, collector }));
  }

  /** Returns what the whole snapshot shows, once its last batch has come. */
  note(verdict: Verdict): SnapshotVerdict | undefined {
    const key = keyOf(verdict);
    const begun = this.partial.get(key);
    const follows = begun?.found.heading.at === verdict.at && begun.next === verdict.first;
    const found = follows ? begun.found : this.begin(verdict);
    if (verdict.rules !== found.rules) found.isWhole = false;
    this.addFindings(found, verdict);
    if (verdict.last < BUCKETS - 1) {
      this.partial.set(key, { found, next: verdict.last + 1 });
      return undefined;
    }
    this.partial.delete(key);
    this.latest.set(key, found);
    return found;
  }

  /** Whether the collector has missed so many snapshots that its last one says nothing of the host as it is. */
  isOutOfDate(host: string, collector: string): boolean {
    const now = this.watch.timeOf(host);
    const last = this.get(host, collector);
    const period = last?.period ?? this.rules.periodOf(collector) * 1000;
    const longest = GAP_PERIODS * period + this.watch.step + GRACE_MS;
    // An earlier notifier may have found the host silent long ago. Its host snapshots are then made for it.
    const silence = descriptionOf(collector).showsHostIsAlive ? 0 : this.watch.silenceOf(host) * 1000;
    return Math.max(silence, now - (last?.time ?? this.startedAt ?? now)) > longest;
  }

  /** Whether the host is silent, or the collector out of date. */
  isUnheard(host: string, collector: string): boolean {
    const isSilent = !descriptionOf(collector).showsHostIsAlive && this.watch.silenceOf(host) > 0;
    return isSilent || this.isOutOfDate(host, collector);
  }

  forget(host: string): void {
    for (const [key, { heading }] of this.latest) if (heading.host === host) this.latest.delete(key);
  }

  private begin(verdict: Verdict): SnapshotVerdict {
    const { host, collector, at, every, facts, first, rules } = verdict;
    const time = this.watch.timeOf(host);
    const before = this.get(host, collector);
    this.startedAt ??= time;
    // A recording need not say when its next snapshot is due.
    const usual = Math.max(this.rules.periodOf(collector) * 1000, before ? at - before.heading.at : 0);
    return {
      heading: { host, collector, at, every, facts: { boot: facts.boot, uptime: facts.uptime } },
      rules,
      ownRules: this.rules.hash,
      isWhole: first === 0 && !facts.cut,
      firing: new Map(),
      undecided: new Map(),
      exempt: new Map(),
      time,
      period: every === null ? usual : every * 1000,
    };
  }

  private addFindings(found: SnapshotVerdict, { firings, choices, undecided }: Verdict): void {
    const add = (byRule: Map<string, Set<string>>, id: string, key: string): void => {
      const rule = this.rules.byId.get(id);
      if (rule ? !rule.atmost && !rule.isCounted : found.rules === found.ownRules) return;
      addToSet(byRule, rule ? id : OTHER_RULE, key);
    };
    for (const { key, plans } of firings) for (const { rule } of plans) add(found.firing, rule, key);
    for (const { rule, firings: ranked } of choices ?? [])
      for (const [place, { key }] of ranked.entries()) add(place === 0 ? found.firing : found.undecided, rule, key);
    for (const { rule, keys } of undecided) for (const key of keys) add(found.undecided, rule, key);
    for (const { rule, keys } of unwatchedIn(undecided)) for (const key of keys) add(found.exempt, rule, key);
  }
}
