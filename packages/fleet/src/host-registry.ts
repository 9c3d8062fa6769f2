import { collectorsOf, formatDuration, messageVersionOf, needsOf, type Program, programHash } from '@sysranger/grammar';
import { descriptionOf, type HostRecord, type Origin, partitionOf, type Verdict } from '@sysranger/protocol';
import type { Clock, ReportTrouble } from '@sysranger/runtime';
import { overwrite, type Store, Tasks } from '@sysranger/runtime';
import { DifferingRules } from './differing-rules.ts';
import { hashOfHost } from './host-hash.ts';
import { describeClash, NameClashes } from './name-clashes.ts';
import type { Publisher } from './publisher.ts';

const SHORTEST_TICK_MS = 250;
const LONGEST_TICK_MS = 10_000;
/** A host snapshot is overdue after this many of its periods, which allows for one that is merely a little late. */
const OVERDUE_PERIODS = 1.5;
/** A tick that has not come back makes the notifier unhealthy after the first time, and is reported after the second. */
const UNHEALTHY_MS = 20_000;
const UNANSWERED_MS = 60_000;
/** An evaluator that has sent none of the verdicts of so many ticks has been reloaded or stopped. */
const QUIET_TICKS = 6;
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

/**
 * Tracks the fleet's hosts, and publishes `host` snapshots on behalf of those that have gone silent. Silence is
 * measured with ticks. A tick is an empty snapshot that is sent to a partition of the observations stream, and comes
 * back as a verdict. It queues behind all that the partition's hosts have sent, so a host that was not heard by the
 * time that it comes back really sent nothing. An outage of the evaluators or the notifier therefore makes no host seem
 * silent.
 */
export class HostRegistry {
  private readonly partitions = new Map<number, Partition>();
  private readonly tasks: Tasks;
  private readonly clashes = new NameClashes();
  private readonly differingRules: DifferingRules;
  /** Whether a tick has come back since the start, or since the wait for one was last reported. */
  private isAnswered = false;
  private rules = { hash: '', every: 0, watchesHosts: false };

  constructor(
    program: Program,
    private readonly options: RegistryOptions,
  ) {
    this.tasks = new Tasks(options.onError);
    this.differingRules = new DifferingRules(options.clock, options.reportTrouble);
    this.reload(program);
    if (options.alwaysTick) this.partition(0);
  }

  /** Milliseconds between ticks. */
  get period(): number {
    return Math.min(Math.max(this.rules.every * 1000, SHORTEST_TICK_MS), LONGEST_TICK_MS);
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
    this.rules = {
      hash: programHash(program),
      every,
      watchesHosts: collectorsOf(program).some((name) => descriptionOf(name).showsHostIsAlive),
    };
  }

  async tick(watched: number | null): Promise<void> {
    const { clock, publisher, reportTrouble } = this.options;
    await this.dropRetired();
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
      return this.clashes.hasOneAgent(host) || !this.partitions.get(partitionOf(host))?.members.has(host);
    }
    if (!DifferingRules.isTopic(topic)) return false;
    const members = [...this.partitions.values()].flatMap((partition) => [...partition.members.values()]);
    const hashes = new Set(members.map(({ record }) => hashOfHost(record)));
    return this.differingRules.isOver(topic, hashes, QUIET_TICKS * this.period);
  }

  /** Whether the verdict is on a snapshot that this registry published for a host that has since been retired. */
  isOutdated({ host, origin }: Verdict): boolean {
    return origin?.run === this.options.publisher.run && !this.partitions.get(partitionOf(host))?.members.has(host);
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
  }

  private async saveAndReportSilence(host: string, member: TrackedHost, now: number): Promise<void> {
    const { store, publisher } = this.options;
    const { at, every, facts, heardAt } = member.record;
    const isOverdue = member.silent > OVERDUE_PERIODS * (every ?? this.rules.every);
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
