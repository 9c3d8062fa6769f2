import type { Ledger, Table } from '@sysranger/bus';
import { formatDuration, matchesRuleName, type Rule, ruleTitle } from '@sysranger/grammar';
import type { ReportTrouble, Store } from '@sysranger/runtime';
import type { Job } from './job.ts';

/** An operator's permission for rules that `killlimit` stopped to send signals again. This is a stored format. */
export interface Reset {
  /** The rule to reset. If it is absent, every rule is reset. */
  rule?: string;
  /** Unique to each reset. A rule is reset by an id that is new since it stopped, so no clocks are compared. */
  id: string;
}

export function isReset(value: unknown): boolean {
  const { rule = '', id } = (value ?? {}) as Partial<Reset>;
  return typeof rule === 'string' && typeof id === 'string';
}

/** The ids of the resets that apply to a rule. */
export function resetsOf(rule: Rule, resets: ReadonlyMap<string, Reset>): string[] {
  return [...resets.values()].filter((reset) => !reset.rule || matchesRuleName(reset.rule, rule)).map(({ id }) => id);
}

/** The recent signals of one rule on one host. This is a stored format. */
interface SignalHistory {
  fingerprint: string;
  /** The time of the snapshot for which each process was last signalled. */
  signalled: Record<string, number>;
  /** Set when the limit stops the rule: the ids of the resets that existed then. Any other reset lifts the stop. */
  stopped?: string[];
}

/** Stops a rule that signals too many processes, until a reset or a reload. The stop outlasts a restart. */
export class KillLimit {
  private readonly histories: Table<SignalHistory>;

  constructor(
    ledger: Ledger,
    private readonly resets: Pick<Store<Reset>, 'list'>,
    private readonly reportTrouble: ReportTrouble,
  ) {
    this.histories = ledger.table('signals');
  }

  /** Counts these processes against the rule's limit, all or none. Returns the reason if it may not signal them. */
  async admit({ command, rule, settings }: Job, processes: string[]): Promise<string | undefined> {
    const resets = [...resetsOf(rule, await this.resets.list()), ...command.resets];
    const { count, seconds } = settings.killlimit;
    const key = JSON.stringify([command.host, rule.id]);
    const known = this.histories.get(key);
    const startsAfresh =
      known?.fingerprint !== rule.fingerprint || (known.stopped && resets.some((id) => !known.stopped?.includes(id)));
    const history: SignalHistory = !known || startsAfresh ? { fingerprint: rule.fingerprint, signalled: {} } : known;
    const why = `${ruleTitle(rule)} has been stopped by killlimit(${count}, ${formatDuration(seconds)})`;
    if (history.stopped) return why;

    const recent = Object.entries(history.signalled).filter(([, at]) => Math.abs(command.at - at) < seconds * 1000);
    const signalled = Object.fromEntries([...recent, ...processes.map((process) => [process, command.at])]);
    if (Object.keys(signalled).length <= count) {
      this.histories.set(key, { ...history, signalled });
      return undefined;
    }
    this.histories.set(key, { ...history, stopped: resets });
    const advice = `It signals nothing more on ${command.host} until the rules are reloaded or "sysranger reset" is run.`;
    this.reportTrouble(`killlimit ${key} ${command.at}`, `${why}. ${advice}`);
    return why;
  }

  /** Lets every stopped rule signal again, for a reload. Rules that are within their limit keep their count. */
  resumeStoppedRules(): void {
    for (const [key, { stopped }] of this.histories) if (stopped) this.histories.delete(key);
  }
}
