import type { HostWatch, LastHeard } from '@sysranger/actions';
import {
  collectorsOf,
  countsHosts,
  formatDuration,
  messageVersionOf,
  needsOf,
  type Program,
  programHash,
} from '@sysranger/grammar';
import {
  descriptionOf,
  GAP_PERIODS,
  type HostRecord,
  type Origin,
  partitionOf,
  type Verdict,
} from '@sysranger/protocol';
import type { Clock, ReportTrouble } from '@sysranger/runtime';
import { overwrite, type Store, Tasks } from '@sysranger/runtime';
import { DifferingRules } from './differing-rules.ts';
import { hashOfHost } from './host-hash.ts';
import { describeClash, NameClashes } from './name-clashes.ts';
import type { Publisher } from './publisher.ts';
import { type Round, Rounds } from './rounds.ts';

const SHORTEST_TICK_MS = 250;
const LONGEST_TICK_MS = 10_000;
/** A host snapshot is overdue after this many of its periods, which allows for one that is merely a little late. */
const OVERDUE_PERIODS = 1.5;
/** A tick that has not come back makes the notifier unhealthy after the first time, and is reported after the second. */
const UNHEALTHY_MS = 20_000;
const UNANSWERED_MS = 60_000;
/** An evaluator that has sent none of the verdicts of so many ticks has been reloaded or stopped. */
const QUIET_TICKS = 6;
/** A trial is over once it has missed `GAP_PERIODS` snapshots, and this long has passed. */
const TRIAL_GRACE_SECONDS = 5;

/** Two of the topics of the registry's troubles. The host's name follows the second. */
const NO_EVALUATOR = 'no evaluator';
const NAME_CLASH = 'name clash ';

const describeWait = (waited: number): string =>
  `snapshots have waited ${formatDuration(waited / 1000)} to be evaluated: no evaluator runs, they are far behind, or the bus refuses their writes`;

export interface RegistryOptions {
  clock: Clock;
  store: Store<HostRecord>;
  publisher: Publisher;
  reportTrouble: ReportTrouble;
  /** Whether to send ticks even while no host is known, so as to notice that no evaluator is running. */
  alwaysTick: boolean;
  /** Seconds between host snapshots, overriding what the rules say. */
  every?: number;
  /** Its hosts are trials with `agent --dry-run`. They may have other rules, and one that stops is simply forgotten. */
  hasTrials?: boolean;
  onRound?(round: Round): void;
  onRetire(host: string): Promise<void>;
  onError(error: unknown): void;
}

interface TrackedHost {
  record: HostRecord;
  /** Whether the host has reported since the last tick came back. */
  heard: boolean;
  /** Seconds of silence. `record` and the store have only a rough figure. */
  silent: number;
  savedKey?: string;
  busy: boolean;
}

interface Partition {
  members: Map<string, TrackedHost>;
  /** The sequence number of the last tick that came back. */
  seq: number;
  /** When the oldest tick that has not come back was sent. */
  unansweredSince?: number;
}

/**
 * The parts of a record whose change is worth a write to the store. The time that a host has been silent counts as
 * changed each time that it grows by a quarter.
 */
function changeKey({ rules, every, facts, silent }: HostRecord): string {
  return JSON.stringify([
    rules,
    every,
    facts.options,
    facts.tests,
    facts.failing,
    facts.throttles,
    silent && Math.floor(Math.log(silent) / Math.log(1.25)),
  ]);
}

export function lastHeardOf(host: string, { at, facts, heardAt }: HostRecord, clock: Clock): LastHeard {
  return { host, at, facts, heardAt: clock.elapsed() - (clock.now() - heardAt) };
}

/**
 * Tracks the fleet's hosts, and publishes `host` snapshots on behalf of those that have gone silent. Silence is
 * measured with ticks. A tick is an empty snapshot that is sent to a partition of the observations stream, and comes
 * back as a verdict. It queues behind all that the partition's hosts have sent, so a host that was not heard by the
 * time that it comes back really sent nothing. An outage of the evaluators or the notifier therefore makes no host seem
 * silent.
 */
export class HostRegistry implements HostWatch {
  private readonly rounds: Rounds;
  private readonly partitions = new Map<number, Partition>();
  private readonly tasks: Tasks;
  private readonly clashes = new NameClashes();
  private readonly differingRules: DifferingRules;
  /** Whether a tick has come back since the start, or since the wait for one was last reported. */
  private isAnswered = false;
  private rules = { hash: '', every: 0, countEvery: Infinity, watchesHosts: false };

  constructor(
    program: Program,
    private readonly options: RegistryOptions,
  ) {
    this.tasks = new Tasks(options.onError);
    this.rounds = new Rounds(options.clock, (round) => options.onRound?.(round));
    this.differingRules = new DifferingRules(options.clock, options.reportTrouble);
    this.reload(program);
    if (options.alwaysTick) this.partition(0);
  }

  /** Milliseconds between ticks. */
  get period(): number {
    const { every, countEvery } = this.rules;
    return Math.min(Math.max(Math.min(every, countEvery) * 1000, SHORTEST_TICK_MS), LONGEST_TICK_MS);
  }

  /** Milliseconds between counts. */
  get countPeriod(): number {
    return Math.max(this.rules.countEvery * 1000, this.period);
  }

  get step(): number {
    return this.period;
  }

  known(): LastHeard[] {
    const members = [...this.partitions.values()].flatMap((partition) => [...partition.members]);
    return members.map(([host, { record }]) => lastHeardOf(host, record, this.options.clock));
  }

  timeOf(host: string): number {
    return this.rounds.timeOf(partitionOf(host));
  }

  silenceOf(host: string): number {
    const member = this.memberOf(host);
    return member && !member.heard && this.isOverdue(member) ? member.silent : 0;
  }

  /** A count rests on every partition. */
  isBehind(host: string): boolean {
    return this.rounds.isBehind(this.memberOf(host) && partitionOf(host));
  }

  countSilent(): number {
    const hosts = [...this.partitions.values()].flatMap(({ members }) => [...members.keys()]);
    return hosts.filter((host) => this.silenceOf(host) > 0).length;
  }

  async load(): Promise<void> {
    for (const [host, record] of await this.options.store.list()) {
      const member = { record, heard: false, silent: record.silent, savedKey: changeKey(record), busy: false };
      this.partition(partitionOf(host)).members.set(host, member);
    }
  }

  reload(program: Program): void {
    const every = this.options.every ?? needsOf(program, 'host').every;
    this.options.publisher.version = messageVersionOf(program);
    this.differingRules.reload(program);
    const counting = program.rulesets.find(countsHosts);
    this.rules = {
      hash: programHash(program),
      every,
      countEvery: counting ? (this.options.every ?? needsOf(program, counting.collector).every) : Infinity,
      watchesHosts: collectorsOf(program).some((name) => descriptionOf(name).showsHostIsAlive),
    };
  }

  async tick(watched: number | null): Promise<void> {
    const { clock, publisher, reportTrouble } = this.options;
    await this.dropRetired();
    const numbers = new Map(Array.from(this.partitions.keys(), (number) => [number, publisher.nextTick(number)]));
    this.rounds.begin((watched ?? 0) * 1000, numbers);
    const ticks = Array.from(this.partitions, ([number, partition]) => {
      const now = clock.elapsed();
      if (watched === null || partition.unansweredSince === undefined) partition.unansweredSince = now;
      if (now - partition.unansweredSince > UNANSWERED_MS) {
        this.isAnswered = false;
        reportTrouble(NO_EVALUATOR, describeWait(now - partition.unansweredSince));
      }
      const tick = { host: '', collector: 'host' as const, at: clock.now(), every: watched, facts: {}, instances: [] };
      return publisher.publish(tick, this.rules.hash, number);
    });
    await Promise.all(ticks);
  }

  problem(): string | undefined {
    const now = this.options.clock.elapsed();
    const waited = Math.max(
      0,
      ...Array.from(this.partitions.values(), ({ unansweredSince = now }) => now - unansweredSince),
    );
    return waited > UNHEALTHY_MS ? describeWait(waited) : undefined;
  }

  /** Whether this is the topic of a trouble that a registry reported, under this notifier or another, and it has ended. */
  isOver(topic: string): boolean {
    if (topic === NO_EVALUATOR) return this.isAnswered && this.problem() === undefined;
    if (topic.startsWith(NAME_CLASH)) {
      const host = topic.slice(NAME_CLASH.length);
      return this.clashes.hasOneAgent(host) || !this.memberOf(host);
    }
    if (!DifferingRules.isTopic(topic)) return false;
    const members = [...this.partitions.values()].flatMap((partition) => [...partition.members.values()]);
    const hashes = new Set(members.map(({ record }) => hashOfHost(record)));
    return this.differingRules.isOver(topic, hashes, QUIET_TICKS * this.period);
  }

  /** Whether the verdict is on a snapshot that this registry published for a host that has since been retired. */
  isOutdated({ host, origin }: Verdict): boolean {
    return origin?.run === this.options.publisher.run && !this.memberOf(host);
  }

  /** Must be given every verdict, in the order of the stream. */
  onVerdict(verdict: Verdict): void {
    const { origin } = verdict;
    this.differingRules.noteEvaluator(verdict.rules);
    if (origin?.sender === 'agent') this.onReport(verdict, origin);
    else if (origin?.tick != null && origin.run === this.options.publisher.run)
      this.onTick(verdict, origin, origin.tick);
  }

  idle(): Promise<void> {
    return this.tasks.idle();
  }

  private memberOf(host: string): TrackedHost | undefined {
    return this.partitions.get(partitionOf(host))?.members.get(host);
  }

  private isOverdue({ silent, record }: TrackedHost): boolean {
    return silent > OVERDUE_PERIODS * (record.every ?? this.rules.every);
  }

  private partition(number: number): Partition {
    const partition = this.partitions.get(number) ?? { members: new Map(), seq: 0 };
    this.partitions.set(number, partition);
    return partition;
  }

  private onReport({ host, collector, at, every, facts }: Verdict, origin: Origin): void {
    const { rules } = origin;
    const { members } = this.partition(partitionOf(host));
    const heard = { at, every, facts, rules, silent: 0, heardAt: this.options.clock.now() };
    const member = members.get(host) ?? { record: { ...heard, every: null }, heard: true, silent: 0, busy: false };
    members.set(host, member);
    member.heard = true;
    if (!descriptionOf(collector).showsHostIsAlive) return;
    member.record = heard;
    if (this.options.hasTrials) return;
    if (this.clashes.isClash(host, origin)) this.options.reportTrouble(NAME_CLASH + host, describeClash(host));
    this.differingRules.noteAgent(host, hashOfHost(heard));
  }

  private onTick({ at, every: watched }: Verdict, { seq }: Origin, number: number): void {
    const partition = this.partition(number);
    if (seq <= partition.seq) return;
    partition.seq = seq;
    partition.unansweredSince = undefined;
    this.isAnswered = true;
    for (const [host, member] of partition.members) {
      member.silent = member.heard ? 0 : member.silent + (watched ?? 0);
      member.heard = false;
      if (member.busy) continue;
      member.busy = true;
      this.tasks.start(this.saveAndReportSilence(host, member, at).finally(() => (member.busy = false)));
    }
    this.rounds.noteTick(number, seq);
  }

  private async saveAndReportSilence(host: string, member: TrackedHost, now: number): Promise<void> {
    const { store, publisher } = this.options;
    const { at, every, facts, heardAt } = member.record;
    const isOverdue = this.isOverdue(member);
    if (this.options.hasTrials) return this.endTrialIfOver(host, member);
    const silent = isOverdue ? Math.round(member.silent * 10) / 10 : 0;
    const record = { ...member.record, silent };
    if (changeKey(record) !== member.savedKey) {
      member.savedKey = changeKey(record);
      await overwrite(store, host, (before) => ({ ...record, retired: before?.retired }));
    }
    if (!isOverdue || !this.rules.watchesHosts) return;
    // The time is on the host's own clock, even if that is wrong, so that it follows the host's real snapshots.
    const heading = { host, at: Math.round(at + Math.max(now - heardAt, silent * 1000)), facts };
    const pace = Math.max(every ?? 0, this.period / 1000);
    await publisher.publish(
      { ...heading, collector: 'host', every: pace, instances: [{ name: host, silent }] },
      this.rules.hash,
    );
  }

  private async endTrialIfOver(host: string, { silent, record }: TrackedHost): Promise<void> {
    if (silent <= GAP_PERIODS * (record.every ?? this.rules.every) + TRIAL_GRACE_SECONDS) return;
    const { members } = this.partition(partitionOf(host));
    members.delete(host);
    if (members.size === 0) this.partitions.delete(partitionOf(host));
    await this.options.onRetire(host);
  }

  private async dropRetired(): Promise<void> {
    const { store, onRetire } = this.options;
    for (const [host, { retired }] of await store.list()) {
      if (!retired) continue;
      this.partition(partitionOf(host)).members.delete(host);
      this.clashes.forget(host);
      await this.idle();
      await onRetire(host);
      await store.delete(host);
    }
  }
}
