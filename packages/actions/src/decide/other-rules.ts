import { countsHosts, type Rule } from '@sysranger/grammar';
import { deriveId, type Plan } from '@sysranger/protocol';
import type { Clock } from '@sysranger/runtime';
import type { Ledger, Table } from '@sysranger/state';
import { PARKED_TABLE } from '../model/awaited-rules.ts';
import type { Walk } from './walk.ts';

/** The latest version of the stored `Rule`. Raise it when that type changes, and read the earlier ones in `find`. */
const VERSION = 2;
const DAY_MS = 24 * 3600_000;
/** How long a rule is kept after a notifier last had it. */
const RULE_KEPT_MS = 30 * DAY_MS;
/** How long a firing waits for its rule. */
const FIRING_KEPT_MS = DAY_MS;
const MAX_FORMER_RULES = 2000;
const MAX_FIRINGS = 5000;

/** These are stored formats. `droppedAt` is when a notifier first loaded rules without this one. */
interface StoredRule {
  version: number;
  rule: Rule;
  droppedAt?: number;
}
interface Parked {
  walk: Walk;
  since: number;
}

/**
 * Release 0.2.0 carries out any rule of version 1 that it finds here. It would ignore `atmost` and `via`, and would take
 * a count for a host. So those rules have version 2.
 */
function versionOf(rule: Rule, loaded: Rule[]): number {
  const causes = rule.unless?.flatMap(({ rules }) => rules) ?? [];
  const waitsForCount = loaded.some((cause) => causes.includes(cause.id) && countsHosts(cause));
  return rule.atmost || rule.via || countsHosts(rule) || waitsForCount ? 2 : 1;
}

const keyOf = (id: string, fingerprint: string): string => `${id} ${fingerprint}`;

/**
 * In a fleet the services are reloaded one at a time, so an evaluator can have older or newer rules than the notifier.
 * The older rules are kept in the ledger, where a successor finds them too. A firing of a newer rule waits there until
 * a notifier has that rule.
 */
export class OtherRules {
  private readonly rules: Table<StoredRule>;
  private readonly parked: Table<Parked>;

  constructor(
    ledger: Ledger,
    private readonly clock: Clock,
  ) {
    this.rules = ledger.table('rules');
    this.parked = ledger.table(PARKED_TABLE);
  }

  find({ rule, fingerprint }: Plan): Rule | undefined {
    const stored = this.rules.get(keyOf(rule, fingerprint));
    return stored && stored.version <= VERSION ? stored.rule : undefined;
  }

  /** Call it with the rules that the notifier has loaded. */
  remember(loaded: Rule[]): void {
    const now = this.clock.now();
    const current = new Map(Array.from(loaded, (rule) => [keyOf(rule.id, rule.fingerprint), rule]));
    for (const [key, rule] of current) this.rules.set(key, { version: versionOf(rule, loaded), rule });
    const former = [...this.rules].filter(([key]) => !current.has(key));
    for (const [i, [key, stored]] of former.entries()) {
      if (i < former.length - MAX_FORMER_RULES || now - (stored.droppedAt ?? now) > RULE_KEPT_MS)
        this.rules.delete(key);
      else if (stored.droppedAt === undefined) this.rules.set(key, { ...stored, droppedAt: now });
    }
  }

  /** Keeps one plan of a walk. A fault that lasts is kept once, as it last fired, and each event by itself. */
  park(walk: Walk, plan: Plan): void {
    const now = this.clock.now();
    const key = deriveId(walk.heading.host, plan.rule, plan.fingerprint, walk.firing.key, plan.change);
    for (const [old, { since }] of this.parked) {
      if (this.parked.size < MAX_FIRINGS && now - since < FIRING_KEPT_MS) break;
      this.parked.delete(old);
    }

    const since = this.parked.get(key)?.since ?? now;
    this.parked.set(key, { walk: { ...walk, over: {}, next: 0, firing: { ...walk.firing, plans: [plan] } }, since });
  }

  /** Takes out the walks whose rule is known by now, oldest first. */
  takeReady(): Walk[] {
    const ready = [...this.parked].filter(([, { walk }]) => walk.firing.plans.every((plan) => this.find(plan)));
    for (const [key] of ready) this.parked.delete(key);
    return ready.map(([, { walk }]) => walk);
  }
}
