import { fullHash, hashesDiffer, type Program, programHash } from '@sysranger/grammar';
import type { Clock, ReportTrouble } from '@sysranger/runtime';

// The effects are part of the topics that a ledger holds, so rewording one makes a new trouble of each that is open.
const OF_RULES = 'It refuses repairs by the rules that differ.';
const OF_DEFINITIONS = 'They differ in a Daemon, Service or Collector block, or in every(…), and it goes by its own.';
const OF_EVALUATOR = 'What it finds by a rule that the notifier has never loaded waits until the notifier is reloaded.';

/** Reports the agents and evaluators whose rules are not the notifier's, and knows when that has ended. */
export class DifferingRules {
  private own = { rules: '', full: '' };
  /** When the first and the latest verdict came, and the latest with each other hash, by the monotonic clock. */
  private verdicts?: { first: number; latest: number };
  private readonly evaluators = new Map<string, number>();

  constructor(
    private readonly clock: Clock,
    private readonly reportTrouble: ReportTrouble,
  ) {}

  static isTopic(topic: string): boolean {
    return [OF_RULES, OF_DEFINITIONS, OF_EVALUATOR].some((effect) => topic.endsWith(effect));
  }

  reload(program: Program): void {
    this.own = { rules: programHash(program), full: fullHash(program) };
  }

  /** `hash` is from `hashOfHost`. */
  noteAgent(host: string, hash: string): void {
    const difference = this.differenceOfAgent(hash);
    if (difference) this.report(`the agent on ${host}, and maybe others,`, difference);
  }

  /** An evaluator uses none of the definitions, so only its rules count. */
  noteEvaluator(hash: string): void {
    const now = this.clock.elapsed();
    this.verdicts = { first: this.verdicts?.first ?? now, latest: now };
    if (hash === this.own.rules) return;
    this.evaluators.set(hash, now);
    this.report('an evaluator', this.differenceOfEvaluator(hash));
  }

  /**
   * `agents` has the hash of each host. Evaluators are not known by name, so one is taken to be reloaded or gone once
   * only others have sent verdicts for `quietMs`.
   */
  isOver(topic: string, agents: Iterable<string>, quietMs: number): boolean {
    if (!topic.endsWith(` ${this.own.rules} ${OF_EVALUATOR}`))
      return ![...agents].map((hash) => this.differenceOfAgent(hash)).some((one) => one && topicOf(one) === topic);
    if (!this.verdicts) return false;
    const { first, latest } = this.verdicts;
    for (const [hash, at] of this.evaluators) if (latest - at >= quietMs) this.evaluators.delete(hash);
    const isSeen = [...this.evaluators.keys()].some((one) => topicOf(this.differenceOfEvaluator(one)) === topic);
    return !isSeen && latest - first >= quietMs;
  }

  private differenceOfAgent(hash: string): Difference | undefined {
    const { rules, full } = this.own;
    if (!hashesDiffer(hash, full)) return undefined;
    return { theirs: hash, ours: full, effect: hashesDiffer(hash, rules) ? OF_RULES : OF_DEFINITIONS };
  }

  private differenceOfEvaluator(hash: string): Difference {
    return { theirs: hash, ours: this.own.rules, effect: OF_EVALUATOR };
  }

  private report(who: string, difference: Difference): void {
    const { theirs, ours, effect } = difference;
    const text = `${who} has rules (${theirs}) that differ from the notifier's (${ours}). ${effect}`;
    this.reportTrouble(topicOf(difference), text);
  }
}

interface Difference {
  theirs: string;
  ours: string;
  effect: string;
}

const topicOf = ({ theirs, ours, effect }: Difference): string => `rules ${theirs} ${ours} ${effect}`;
