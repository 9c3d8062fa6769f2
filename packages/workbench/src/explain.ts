import { type ActionRecord, compileSelector, type HistoryRecord, isActionRecord } from '@sysranger/actions';
import type { RuleTrace, Trace } from '@sysranger/evaluator';
import type { ReplayStep } from '@sysranger/pipeline';
import {
  collectorNames,
  descriptionOf,
  type Heading,
  type Instance,
  instanceLabel,
  isoTime,
  listsProcesses,
  type Snapshot,
} from '@sysranger/protocol';

/** Enough for a name that many processes share, without burying the answer. */
export const MAX_EXPLAINED = 20;
const MAX_RECENT = 10_000;

export interface Explanation extends Pick<Heading, 'host' | 'collector' | 'at'>, Trace {
  /** The actions that resulted from the rules' plans, after silences, dedup, limits and guards. */
  actions: ActionRecord[];
}

export interface Question {
  /** A pid, a name or a pattern. Without it, every instance. */
  instance?: string;
  host?: string;
  collector?: string;
  /** The last snapshot up to this time is explained. By default it is the one with the most significant action. */
  at?: number;
}

/** Shows a runner-up of `largest` as chosen, if its actions prove that it had its turn. */
function withTurn({ callsInTurn, ...rule }: RuleTrace, actions: ActionRecord[]): RuleTrace {
  const hadTurn = actions.some(({ ruleset, line, spared }) => spared && ruleset === rule.ruleset && line === rule.line);
  return callsInTurn && hadTurn ? { ...rule, calls: callsInTurn } : rule;
}

/** What tells the actions of one instance in one snapshot from all others. */
const momentOf = ({
  host,
  collector,
  at,
  instance,
}: Pick<ActionRecord, 'host' | 'collector' | 'at' | 'instance'>): string =>
  JSON.stringify([host, collector, at, instance]);

export function explanationsIn({ snapshot: { host, collector, at }, traces, records }: ReplayStep): Explanation[] {
  const actions = records
    .filter(isActionRecord)
    .filter((record) => record.host === host && record.collector === collector && Date.parse(record.at) === at);
  return traces.map((trace) => {
    const own = actions.filter(({ instance }) => instance === trace.instance);
    return { host, collector, at, ...trace, rules: trace.rules.map((rule) => withTurn(rule, own)), actions: own };
  });
}

/**
 * Ranks an explanation by its most significant action. From the top: a repair such as a kill, a renice, a notice, an
 * action that was held, and last a repeat or no action.
 */
function weightOf({ actions }: Explanation): number {
  const weigh = ({ action, held, text }: ActionRecord): number => {
    if (held) return held === 'repeat' ? 0 : 1;
    if (text !== undefined) return 2;
    return action === 'nice' ? 3 : 4;
  };
  return Math.max(0, ...actions.map(weigh));
}

/** Follows snapshots, and keeps the one explanation of each instance that best answers a question. */
export class ExplanationFinder {
  /** Whether more than `MAX_EXPLAINED` instances matched the question, so that some were dropped. */
  overflowed = false;
  private readonly best = new Map<string, Explanation>();
  /**
   * The daemon and the user of a process that was asked about. Their rules can act on it, so they are explained too.
   */
  private readonly related = new Set<string>();
  /** The latest explanations that have reached an action. That may come later, if its rule waits for `unless`. */
  private readonly recent = new Map<string, Explanation>();
  private readonly selects: ReturnType<typeof compileSelector>;

  constructor(private readonly question: Question) {
    this.selects = compileSelector(question);
  }

  get explanations(): Explanation[] {
    return [...this.best.values()].sort((a, b) => a.at - b.at);
  }

  readonly traced = ({ host, collector, at }: Snapshot, instance: Instance): boolean => {
    const { question, related } = this;
    const isAsked = this.selects({ host, instance: instanceLabel(collector, instance), values: instance });
    if (isAsked && listsProcesses(collector) && question.instance === String(instance.pid)) {
      for (const group of collectorNames) {
        const field = descriptionOf(group).groupsProcessesBy;
        if (field) related.add(`${group} ${instance[field]} ${host}`);
      }
    }
    const isWanted = isAsked || related.has(`${collector} ${instance.name} ${host}`);
    return isWanted && at <= (question.at ?? Infinity) && (question.collector ?? collector) === collector;
  };

  add(step: ReplayStep): void {
    this.addLate(step.records);
    for (const explanation of explanationsIn(step).filter(({ rules }) => rules.length > 0)) {
      this.offer(explanation);
      if (explanation.rules.some(({ calls }) => calls.some(({ result }) => result === 'reached')))
        this.recent.set(momentOf({ ...explanation, at: isoTime(explanation.at) }), explanation);
      for (const [oldest] of this.recent) {
        if (this.recent.size <= MAX_RECENT) break;
        this.recent.delete(oldest);
      }
    }
  }

  /** Gives the actions that had to wait to the explanations of their snapshots. */
  addLate(records: HistoryRecord[]): void {
    for (const record of this.recent.size > 0 ? records.filter(isActionRecord) : []) {
      const explanation = this.recent.get(momentOf(record));
      if (!explanation || explanation.actions.includes(record)) continue;
      explanation.actions.push(record);
      if (this.question.at === undefined && weightOf(explanation) > 0) this.offer(explanation);
    }
  }

  private offer(explanation: Explanation): void {
    const key = `${explanation.collector} ${explanation.key} ${explanation.host}`;
    const known = this.best.get(key);
    const weight = weightOf(explanation);
    if (!known || this.question.at !== undefined || weight > weightOf(known) || weightOf(known) === 0)
      this.best.set(key, explanation);
    if (this.best.size > MAX_EXPLAINED) this.dropLeastRelevant();
  }

  private dropLeastRelevant(): void {
    const isLess = (a: Explanation, b: Explanation): boolean =>
      (this.question.at === undefined
        ? weightOf(a) - weightOf(b) || a.at - b.at
        : a.at - b.at || weightOf(a) - weightOf(b)) < 0;
    const [key] = [...this.best].reduce((least, one) => (isLess(one[1], least[1]) ? one : least));
    this.best.delete(key);
    this.overflowed = true;
  }
}
