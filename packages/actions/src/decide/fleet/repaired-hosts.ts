import type { Table } from '@sysranger/state';
import type { DecisionContext } from '../context.ts';

/** Old repairs are looked for this often, and the time is stored this often. */
const PRUNE_MS = 1000;
const STORE_TIME_MS = 10_000;

/** One host that one rule has lately repaired, or has been asked to. This is a stored format. */
interface Repaired {
  version: 1;
  /** When its last repair ended. */
  at?: number;
  /** The ids of its commands that have not been answered. */
  commands: string[];
}

/**
 * The hosts that each rule has repaired within a window of time. That time runs only while a notifier does, and is
 * stored, so neither a step of the clock nor another notifier's clock can make a repair seem older than it is.
 */
export class RepairedHosts {
  private readonly table: Table<Repaired>;
  private readonly times: Table<number>;
  private readonly byRule = new Map<string, Map<string, Repaired>>();
  /** The time, less the monotonic clock. It is set at first use, since a replay's clock begins with a jump. */
  private offset?: number;
  private prunedAt = -Infinity;

  constructor(private readonly context: DecisionContext) {
    this.table = context.committer.ledger.table('repairedHosts');
    this.times = context.committer.ledger.table('repairedHostsTime');
    for (const [key, row] of this.table) {
      const [rule, host] = JSON.parse(key);
      this.byRule.set(rule, (this.byRule.get(rule) ?? new Map<string, Repaired>()).set(host, row));
    }
  }

  /** The hosts that are counted against the rule, with those that have been asked and have not answered. */
  of(rule: string): ReadonlyMap<string, Repaired> {
    return this.byRule.get(rule) ?? new Map();
  }

  /** Those that are known to have been repaired. */
  confirmed(rule: string): string[] {
    return [...this.of(rule)].flatMap(([host, { at }]) => (at === undefined ? [] : host));
  }

  noteCommand(rule: string, host: string, id: string): void {
    const { at, commands = [] } = this.of(rule).get(host) ?? {};
    if (!commands.includes(id)) this.write(rule, host, { version: 1, at, commands: [...commands, id] });
  }

  noteAnswer(rule: string, host: string, wasMade: boolean): void {
    const row = this.of(rule).get(host);
    const commands = row?.commands.filter((id) => this.context.repairs.has(id)) ?? [];
    if (!row || commands.length === row.commands.length) return;
    if (wasMade) this.times.set('now', this.now());
    this.write(rule, host, { version: 1, at: wasMade ? this.now() : row.at, commands });
  }

  clear(rule: string): void {
    for (const [host] of this.of(rule)) this.write(rule, host, { version: 1, commands: [] });
  }

  /** Forgets the repairs that are more than `window` milliseconds old. */
  prune(window: number): void {
    if (this.table.size === 0) return;
    const now = this.now();
    if (now - this.prunedAt < PRUNE_MS) return;
    this.prunedAt = now;
    if (now - (this.times.get('now') ?? 0) >= STORE_TIME_MS) this.times.set('now', now);
    for (const [rule, hosts] of this.byRule) {
      for (const [host, { at, commands }] of hosts) {
        // A notifier of an earlier release may have taken the answer.
        if (commands.length > 0) this.noteAnswer(rule, host, true);
        else if (now - (at ?? now) >= window) this.write(rule, host, { version: 1, commands });
      }
    }
  }

  private now(): number {
    const elapsed = Math.round(this.context.clock.elapsed());
    this.offset ??= (this.times.get('now') ?? 0) - elapsed;
    return this.offset + elapsed;
  }

  private write(rule: string, host: string, row: Repaired): void {
    const key = JSON.stringify([rule, host]);
    const hosts = this.byRule.get(rule) ?? new Map<string, Repaired>();
    this.byRule.set(rule, hosts);
    if (row.at !== undefined || row.commands.length > 0) {
      hosts.set(host, row);
      this.table.set(key, row);
      return;
    }
    hosts.delete(host);
    this.table.delete(key);
    if (hosts.size === 0) this.byRule.delete(rule);
  }
}
