import {
  type FleetLimit,
  firesOnEvent,
  formatDuration,
  formatHostCount,
  hostsAllowed,
  type Rule,
  ruleTitle,
  WHOLE_FLEET,
} from '@sysranger/grammar';
import { isAttempt, plural, type RepairResult, TopicFamily } from '@sysranger/protocol';
import type { Table } from '@sysranger/state';
import { describeStop, markDropped, type Stop, stopsIn } from '../../model/budgets.ts';
import { listHosts } from '../../model/host-list.ts';
import type { ActionContext } from '../../report/action-context.ts';
import type { DecisionContext } from '../context.ts';
import { RepairedHosts } from './repaired-hosts.ts';
import { tellAdmin } from './tell-admin.ts';

/** Without `fleetlimit`, the administrator is told of a rule that has repaired more hosts than this. */
const WORTH_TELLING = { hosts: 10, seconds: 600 };
/** A stop is reported again this often. The deliverer decides how often the administrator hears of it. */
const REPORT_MS = 10 * 60_000;

/** The name in both is the rule's key. */
const STOPPED = new TopicFamily('fleetlimit ');
const MANY_REPAIRS = new TopicFamily('many repairs ');

/** An edit makes another rule of it, with a count of its own. The old one stays stopped while an evaluator has it. */
const keyOf = ({ id, fingerprint }: Pick<Rule, 'id' | 'fingerprint'>): string => `${id} ${fingerprint}`;

const formatLimit = (limit: FleetLimit): string =>
  `fleetlimit(${formatHostCount(limit)}, ${formatDuration(limit.seconds)})`;

/** Carries out `fleetlimit`. */
export class FleetLimits {
  private readonly stops: Table<Stop>;
  /** The keys of the rules whose many repairs the administrator has been told of. */
  private readonly told: Table<true>;
  private readonly repaired: RepairedHosts;
  private reportedAt = -Infinity;

  constructor(private readonly context: DecisionContext) {
    this.stops = stopsIn(context.committer.ledger);
    this.told = context.committer.ledger.table('manyRepairsTold');
    this.repaired = new RepairedHosts(context);
  }

  takeUpRules(): void {
    const { rules, clock } = this.context;
    for (const [key, stop] of [...this.stops]) {
      const rule = rules.byId.get(stop.id);
      const isLoaded = rule?.fingerprint === stop.fingerprint;
      if (isLoaded && rule.line !== stop.line) this.stops.set(key, { ...stop, line: rule.line });
      markDropped(this.stops, key, isLoaded && this.limit !== undefined, clock.now());
      if (this.stops.get(key)?.droppedAt !== undefined) tellAdmin(this.context, STOPPED.topicFor(key), '');
    }
    this.reportedAt = -Infinity;
  }

  /** Why this repair may not be asked for, if that is so. The first one that would pass the limit stops the rule. */
  whyHeld({ rule, heading: { host }, alert }: ActionContext): RepairResult | undefined {
    const { limit } = this;
    if (!limit) return undefined;
    const key = keyOf(rule);
    const stop = this.stops.get(key);
    if (stop) return { result: 'limit', detail: stop.text };
    const counted = this.repaired.of(key);
    const allowed = hostsAllowed(limit, () => this.context.hosts.covered(rule));
    if (counted.size < allowed || counted.has(host)) return undefined;
    // Only a repair that is called for stops the rule. The hosts that have been asked may yet refuse, and this one may
    // again answer that nothing is to be done.
    if (alert.wasNeedless || this.repaired.confirmed(key).length < allowed) {
      const detail = `${formatLimit(limit)} allows no more hosts just now`;
      return { result: firesOnEvent(rule) ? 'limit' : 'waiting', detail };
    }
    return { result: 'limit', detail: this.stop(rule, limit).text };
  }

  noteCommand({ rule, heading }: ActionContext, id: string): void {
    this.repaired.noteCommand(keyOf(rule), heading.host, id);
  }

  noteAnswer({ rule, heading, alert }: ActionContext, { result }: RepairResult): void {
    const key = keyOf(rule);
    const wasMade = isAttempt(result) || result === 'expired';
    const wasNeedless = this.limit && ['repeat', 'protected', 'limit'].includes(result) ? true : undefined;
    if (wasNeedless !== alert.wasNeedless) this.context.alerts.update(alert, { wasNeedless });
    this.repaired.noteAnswer(key, heading.host, wasMade);
    if (wasMade && !this.limit) this.reportManyRepairs(rule);
  }

  /** Call it often. It forgets old repairs, and reminds the administrator of the rules that are stopped. */
  review(): void {
    const { clock, sink } = this.context;
    this.repaired.prune((this.limit ?? WORTH_TELLING).seconds * 1000);
    for (const [key] of this.told) {
      if (this.repaired.of(key).size > 0) continue;
      this.told.delete(key);
      tellAdmin(this.context, MANY_REPAIRS.topicFor(key), '');
    }
    if (this.stops.size === 0 || clock.elapsed() - this.reportedAt < REPORT_MS) return;
    this.reportedAt = clock.elapsed();
    for (const [key, stop] of this.stops)
      if (stop.droppedAt === undefined)
        sink.reportTrouble({ host: WHOLE_FLEET, topic: STOPPED.topicFor(key), text: describeStop(stop) });
  }

  reset(isNamed: (rule: Stop) => boolean): void {
    for (const [key, stop] of [...this.stops]) {
      if (!isNamed(stop)) continue;
      this.stops.delete(key);
      this.repaired.clear(key);
      tellAdmin(this.context, STOPPED.topicFor(key), '');
    }
  }

  private get limit(): FleetLimit | undefined {
    return this.context.rules.program.settings.fleetlimit;
  }

  private stop(rule: Rule, limit: FleetLimit): Stop {
    const { id, fingerprint, ruleset, line, label } = rule;
    const key = keyOf(rule);
    const hosts = this.repaired.confirmed(key);
    const text = `${ruleTitle(rule)} has been stopped by ${formatLimit(limit)}, after repairs on ${plural(hosts.length, 'host')}: ${listHosts(hosts)}`;
    const stop: Stop = { version: 1, id, fingerprint, ruleset, line, label, at: this.context.clock.now(), text };
    this.stops.set(key, stop);
    this.reportedAt = this.context.clock.elapsed();
    tellAdmin(this.context, STOPPED.topicFor(key), describeStop(stop));
    return stop;
  }

  private reportManyRepairs(rule: Rule): void {
    const key = keyOf(rule);
    if (this.repaired.of(key).size <= WORTH_TELLING.hosts || this.told.get(key)) return;
    const hosts = this.repaired.confirmed(key);
    if (hosts.length <= WORTH_TELLING.hosts) return;
    this.told.set(key, true);
    const what = `${ruleTitle(rule)} has made repairs on more than ${WORTH_TELLING.hosts} hosts within ${formatDuration(WORTH_TELLING.seconds)}, and nothing stops it`;
    const advice = `If that is a mistake, "sysranger silence add --rule ${ruleTitle(rule)} --repairs" holds it. config { fleetlimit(10%, 10m) } would have stopped it`;
    tellAdmin(this.context, MANY_REPAIRS.topicFor(key), `${what}. ${advice}. The first were ${listHosts(hosts)}.`);
  }
}
