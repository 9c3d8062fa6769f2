import {
  type Atmost,
  formatAtmost,
  formatDuration,
  groupOf,
  hostsAllowed,
  isRepair,
  type Rule,
  ruleTitle,
} from '@sysranger/grammar';
import {
  type Facts,
  GAP_PERIODS,
  type Heading,
  plural,
  type RepairResult,
  readClock,
  TopicFamily,
} from '@sysranger/protocol';
import type { Table } from '@sysranger/state';
import { type Kin, markDropped, type Place, type Turn, turnsIn, waitersIn } from '../../model/budgets.ts';
import { listHosts } from '../../model/host-list.ts';
import type { ActionContext } from '../../report/action-context.ts';
import type { DecisionContext } from '../context.ts';
import type { SnapshotVerdict } from './last-verdicts.ts';
import { tellAdmin } from './tell-admin.ts';
import { followSnapshot, noteAnswer, showsWell } from './turn-ending.ts';
import { TurnQueue } from './turn-queue.ts';

const LONG_WAIT_MS = 10 * 60_000;
const CHECK_MS = 1000;
const MAX_NAMED = 5;

/** Hosts have long been waiting for a turn. The name is the key of their queue. */
const LONG_WAIT = new TopicFamily('atmost ');

type BudgetedRule = Rule & { atmost: Atmost };

const hasAtmost = (rule: Rule | undefined): rule is BudgetedRule => rule?.atmost !== undefined;
const keyOf = (rule: string, host: string): string => JSON.stringify([rule, host]);
const queueKeyOf = ({ rule, group }: Pick<Place, 'rule' | 'group'>): string => JSON.stringify([rule, group]);

function kinOf({ collector, ruleset, actions }: Rule): Kin {
  const repairs = actions.flatMap(({ action, source }) => (isRepair(action) ? source : []));
  return { collector, ruleset, repairs: repairs.join(' ') };
}

/** Hosts that lack the option share the turns of one group. */
function groupIn({ atmost: { per } }: BudgetedRule, options: Facts['options']): string | null {
  return per === undefined ? null : (groupOf({ options }, per) ?? `no ${per}`);
}

function describeHolders({ holders }: TurnQueue): string {
  if (holders.size > MAX_NAMED) return `${holders.size} hosts have the turns`;
  return holders.size === 0
    ? 'a turn is free'
    : `${listHosts(holders)} ${holders.size > 1 ? 'have the turns' : 'has the turn'}`;
}

/** Carries out `atmost`. A turn is stored in the same commit as the command for which it is taken. */
export class Turns {
  private readonly turns: Table<Turn>;
  private readonly waiters: Table<Place>;
  /** The keys of the queues of which the administrator has been told. */
  private readonly told: Table<true>;
  private readonly queues = new Map<string, TurnQueue>();
  /** By id: the loaded rules with `atmost`, and any other for which an evaluator has asked. */
  private rules = new Map<string, BudgetedRule>();
  /** By the key of a waiting host: how many of its snapshots have come since it last asked. */
  private readonly unasked = new Map<string, number>();

  constructor(private readonly context: DecisionContext) {
    const { ledger } = context.committer;
    this.turns = turnsIn(ledger);
    this.waiters = waitersIn(ledger);
    this.told = ledger.table('turnsTold');
  }

  /** Hands each turn to the rule that its own has become, so that no edit frees one. */
  takeUpRules(): void {
    const { rules, clock } = this.context;
    this.rules = new Map(rules.list.filter(hasAtmost).map((rule) => [rule.id, rule]));
    this.queues.clear();
    const takeUp = <T extends Place>(table: Table<T>): void => {
      for (const [key, place] of [...table]) {
        const rule = this.successorOf(place.rule, place.kin, true);
        markDropped(table, key, rule !== undefined, clock.now());
        const moved = rule && { ...place, rule: rule.id, kin: kinOf(rule), group: groupIn(rule, place.options) };
        if (!moved || JSON.stringify(moved) === JSON.stringify(place)) continue;
        if (moved.rule !== place.rule) table.delete(key);
        if (moved.rule === place.rule || !table.get(keyOf(moved.rule, place.host)))
          table.set(keyOf(moved.rule, place.host), { ...moved, droppedAt: undefined });
      }
    };
    takeUp(this.turns);
    takeUp(this.waiters);
    for (const [, turn] of this.turns) this.queueOf(turn).holders.add(turn.host);
    for (const [, waiter] of this.waiters) this.queueOf(waiter).behind.add(waiter.host);
    for (const [key] of [...this.told])
      if (!this.queues.get(key)?.waiting || !this.rules.has(JSON.parse(key)[0])) this.endLongWait(key);
  }

  /** The rule whose turns apply to this one. An evaluator may still have a version of it that lacks `atmost`. */
  budgetOf(rule: Rule): BudgetedRule | undefined {
    if (this.context.rules.byId.get(rule.id) === rule) return hasAtmost(rule) ? rule : undefined;
    const successor = this.successorOf(rule.id, kinOf(rule), hasAtmost(rule));
    if (successor || !hasAtmost(rule)) return successor;
    this.rules.set(rule.id, rule);
    return rule;
  }

  /** Why the host must wait, if it must. It is then in the queue. */
  whyWait(rule: BudgetedRule, { host, facts }: Heading): RepairResult | undefined {
    const key = keyOf(rule.id, host);
    if (this.turns.get(key)) return undefined;
    const { atmost } = rule;
    if (atmost.per !== undefined && !facts.options)
      return {
        result: 'unknown',
        detail: `the host's options are unknown, so ${formatAtmost(atmost)} cannot be applied`,
      };
    const place = this.placeFor(rule, host, facts.options);
    if (this.waiters.get(key)?.group !== place.group) this.stopWaiting(key);
    const queue = this.queueOf(place);
    const group = groupOf(facts, atmost.per);
    const allowed = hostsAllowed(atmost, () => this.context.hosts.covered(rule, atmost.per, group));
    this.dropUnheard(queue, rule, allowed);
    if (queue.mayTake(host, allowed)) return undefined;
    this.unasked.delete(key);
    if (!queue.isWaiting(host)) {
      queue.behind.add(host);
      this.waiters.set(key, place);
    }
    this.reportLongWait(rule, this.waiters.get(key) ?? place);
    const where = place.group === null ? '' : ` in ${place.group}`;
    const next = queue.first === host ? 'this host is next' : `${queue.first} is next`;
    const detail = `${formatAtmost(atmost)}${where}: ${describeHolders(queue)}, and ${next} of ${queue.waiting} waiting`;
    return { result: 'waiting', detail };
  }

  /** Gives the host a turn, unless it has one. The actions after `recovered` only keep one that it has. */
  noteCommand(rule: BudgetedRule, { heading, firing, isRecovery }: ActionContext, id: string): void {
    const { host, collector, at, facts } = heading;
    const key = keyOf(rule.id, host);
    const known = this.turns.get(key);
    if (isRecovery && !known) return;
    this.stopWaiting(key);
    const turn = known ?? {
      ...this.placeFor(rule, host, facts.options),
      keys: [],
      commands: {},
      hasActed: false,
      repairedAt: at,
      seenAt: at,
      clock: readClock(undefined, heading).reading,
    };
    if (!turn.keys.includes(firing.key)) turn.keys.push(firing.key);
    turn.commands[id] ??= this.context.clock.now();
    if (!isRecovery) turn.rules = this.context.verdicts.get(host, collector)?.rules;
    this.turns.set(key, turn);
    this.queueOf(turn).holders.add(host);
  }

  /** Call it with the result of each repair. `isOwnClock` says that `madeAt` is by the clock of the snapshot. */
  noteResult(rule: BudgetedRule, context: ActionContext, result: RepairResult, isOwnClock: boolean): void {
    const { heading, firing, isRecovery, alert } = context;
    const key = keyOf(rule.id, heading.host);
    const turn = this.turns.get(key);
    if (!turn) return;
    for (const [id, sentAt] of Object.entries(turn.commands)) {
      if (this.context.repairs.has(id)) continue;
      delete turn.commands[id];
      const began = (isOwnClock ? result.madeAt : undefined) ?? heading.at;
      noteAnswer(turn, result, began, this.context.clock.now() - sentAt);
    }
    if (isRecovery && !alert.isUnrepaired) {
      const { [firing.key]: _, ...others } = turn.unrecovered ?? {};
      const isMade = ['done', 'repeat', 'dryrun'].includes(result.result);
      turn.unrecovered = isMade ? others : { ...others, [firing.key]: `${result.result}: ${result.detail}` };
    }
    this.turns.set(key, turn);
  }

  /** Whether the host holds a turn, or waits for one, by a rule of this collector. */
  concerns({ host, collector }: Heading): boolean {
    for (const rule of this.rules.values()) {
      const key = keyOf(rule.id, host);
      if (rule.collector === collector && (this.turns.get(key) || this.waiters.get(key))) return true;
    }
    return false;
  }

  /** Frees the turns that this snapshot shows to be over. Call it before the snapshot closes any alert. */
  review(found: SnapshotVerdict): void {
    const { host, collector } = found.heading;
    for (const rule of this.rules.values()) {
      if (rule.collector !== collector) continue;
      const key = keyOf(rule.id, host);
      const turn = this.turns.get(key);
      if (turn) this.reviewTurn(key, turn, rule, found);
      if (!this.waiters.get(key)) continue;
      // A host that is well, or whose repair is now held for another reason, must not keep the others waiting.
      const unasked = (this.unasked.get(key) ?? 0) + 1;
      const isWell =
        found.isWhole && found.rules === found.ownRules && !found.firing.has(rule.id) && !found.undecided.has(rule.id);
      this.unasked.set(key, unasked);
      if (isWell || unasked > GAP_PERIODS) this.stopWaiting(key);
    }
  }

  /** For `reset`. A turn whose command is unanswered is freed by the first snapshot after the answer. */
  reset(isNamed: (rule: Rule) => boolean, host?: string): void {
    for (const [key, turn] of [...this.turns]) {
      const rule = this.rules.get(turn.rule);
      if (!rule || !isNamed(rule) || (host !== undefined && host !== turn.host)) continue;
      if (this.isAwaitingAnswer(turn)) this.turns.set(key, { ...turn, keys: [], unrecovered: undefined });
      else this.free(key, turn);
    }
  }

  /** For a host that has left the fleet, or some of its rulesets. */
  forget(host: string, hasLeft: (rule: Rule) => boolean = () => true): void {
    for (const rule of [...this.rules.values()].filter(hasLeft)) {
      const key = keyOf(rule.id, host);
      const turn = this.turns.get(key);
      if (turn) this.free(key, turn);
      this.stopWaiting(key);
    }
  }

  private reviewTurn(key: string, turn: Turn, rule: Rule, found: SnapshotVerdict): void {
    if (followSnapshot(turn, found.heading)) this.turns.set(key, turn);
    if (this.isAwaitingAnswer(turn)) return;
    const awaitsRecovery = (instance: string): boolean =>
      rule.recovery !== undefined &&
      (this.context.alerts.get(turn.host, rule.id, instance) !== undefined ||
        Object.hasOwn(turn.unrecovered ?? {}, instance));
    const keys = turn.keys.filter((instance) => !showsWell(found, turn, instance) || awaitsRecovery(instance));
    // A notifier of an earlier release may have taken the answer to a command that is still listed.
    const isUntouched = !turn.hasActed && Object.keys(turn.commands).length === 0;
    if (keys.length === 0 || isUntouched) this.free(key, turn);
    else if (keys.length < turn.keys.length) this.turns.set(key, { ...turn, keys });
  }

  private isAwaitingAnswer({ commands }: Turn): boolean {
    return Object.keys(commands).some((id) => this.context.repairs.has(id));
  }

  private successorOf(id: string, kin: Kin, hadAtmost: boolean): BudgetedRule | undefined {
    const loaded = this.context.rules.byId.get(id);
    if (loaded) return hasAtmost(loaded) ? loaded : undefined;
    const alike = this.context.rules.list.filter(hasAtmost).filter(({ collector }) => collector === kin.collector);
    const inRuleset = alike.filter(({ ruleset }) => ruleset === kin.ruleset);
    const hasSameRepairs = (rule: Rule): boolean => kinOf(rule).repairs === kin.repairs;
    return inRuleset.find(hasSameRepairs) ?? alike.find(hasSameRepairs) ?? (hadAtmost ? inRuleset[0] : undefined);
  }

  private placeFor(rule: BudgetedRule, host: string, options: Facts['options']): Place {
    const since = this.context.clock.now();
    return { version: 1, rule: rule.id, kin: kinOf(rule), host, options, group: groupIn(rule, options), since };
  }

  private queueOf(place: Place): TurnQueue {
    const queue = this.queues.get(queueKeyOf(place)) ?? new TurnQueue();
    this.queues.set(queueKeyOf(place), queue);
    return queue;
  }

  /** No turn is kept for a host that has gone silent. */
  private dropUnheard(queue: TurnQueue, rule: Rule, allowed: number): void {
    const now = this.context.clock.elapsed();
    if (now - queue.checkedAt < CHECK_MS) return;
    queue.checkedAt = now;
    queue.fill(allowed);
    // The loop also visits the hosts that `fill` adds.
    for (const host of queue.next) {
      if (!this.context.verdicts.isUnheard(host, rule.collector)) continue;
      this.stopWaiting(keyOf(rule.id, host));
      queue.fill(allowed);
    }
  }

  private free(key: string, turn: Turn): void {
    this.turns.delete(key);
    this.queueOf(turn).holders.delete(turn.host);
  }

  private stopWaiting(key: string): void {
    const waiter = this.waiters.get(key);
    if (!waiter) return;
    const queue = this.queueOf(waiter);
    this.waiters.delete(key);
    this.unasked.delete(key);
    queue.stopWaiting(waiter.host);
    if (queue.waiting === 0) this.endLongWait(queueKeyOf(waiter));
  }

  private reportLongWait(rule: BudgetedRule, waiter: Place): void {
    const key = queueKeyOf(waiter);
    const waited = this.context.clock.now() - waiter.since;
    const { holders, waiting } = this.queueOf(waiter);
    if (waited < LONG_WAIT_MS || holders.size === 0 || this.told.get(key)) return;
    this.told.set(key, true);
    const title = ruleTitle(rule);
    const where = waiter.group === null ? '' : ` in ${waiter.group}`;
    const who = `${waiter.host} has waited ${formatDuration(Math.round(waited / 1000))} for a turn of ${title}${where}, with ${plural(waiting, 'host')} waiting in all`;
    const why = `${formatAtmost(rule.atmost)} is used up by ${listHosts(holders)}. A host keeps its turn until it is seen to be well`;
    tellAdmin(
      this.context,
      LONG_WAIT.topicFor(key),
      `${who}. ${why}; "sysranger reset ${title} --host NAME" frees it.`,
    );
  }

  private endLongWait(key: string): void {
    if (!this.told.get(key)) return;
    this.told.delete(key);
    tellAdmin(this.context, LONG_WAIT.topicFor(key), '');
  }
}
