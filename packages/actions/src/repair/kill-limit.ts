import type { Ledger, Table } from '@sysranger/bus';
import { formatDuration, namesRule, type Rule, ruleTitle } from '@sysranger/grammar';
import type { ReportTrouble, Store } from '@sysranger/runtime';
import type { Job } from './job.ts';

/** An operator's leave for stopped rules to signal again. This is a stored format. */
export interface Reset {
  /** Without it, every rule. */
  rule?: string;
  /** New each time, so that it is used once whatever the clocks say. */
  id: string;
}

export function isReset(value: unknown): boolean {
  const { rule = '', id } = (value ?? {}) as Partial<Reset>;
  return typeof rule === 'string' && typeof id === 'string';
}

/** The ids of the resets that apply to a rule. */
export function resetsOf(rule: Rule, resets: ReadonlyMap<string, Reset>): string[] {
  return [...resets.values()].filter((reset) => !reset.rule || namesRule(reset.rule, rule)).map(({ id }) => id);
}

/** One rule on one host. This is a stored format. */
interface Account {
  fingerprint: string;
  /** The time of the snapshot for which each process was last signalled. */
  signalled: Record<string, number>;
  /** Once the limit is passed: the resets that there were by then. */
  stopped?: string[];
}

/** Stops a rule that signals too many processes, until someone has looked at it. A restart does not clear it. */
export class KillLimit {
  private readonly accounts: Table<Account>;

  constructor(
    ledger: Ledger,
    private readonly resets: Pick<Store<Reset>, 'list'>,
    private readonly reportTrouble: ReportTrouble,
  ) {
    this.accounts = ledger.table('signals');
  }

  /** Counts these processes against the job's rule, all or none. Returns why not, if it may not signal them. */
  async admit({ command, rule, settings }: Job, processes: string[]): Promise<string | undefined> {
    const resets = [...resetsOf(rule, await this.resets.list()), ...command.resets];
    const { count, seconds } = settings.killlimit;
    const key = JSON.stringify([command.host, rule.id]);
    const known = this.accounts.get(key);
    const forgiven =
      known?.fingerprint !== rule.fingerprint || (known.stopped && resets.some((id) => !known.stopped?.includes(id)));
    const account: Account = !known || forgiven ? { fingerprint: rule.fingerprint, signalled: {} } : known;
    const why = `${ruleTitle(rule)} has been stopped by killlimit(${count}, ${formatDuration(seconds)})`;
    if (account.stopped) return why;

    const recent = Object.entries(account.signalled).filter(([, at]) => Math.abs(command.at - at) < seconds * 1000);
    const signalled = Object.fromEntries([...recent, ...processes.map((process) => [process, command.at])]);
    if (Object.keys(signalled).length <= count) {
      this.accounts.set(key, { ...account, signalled });
      return undefined;
    }
    this.accounts.set(key, { ...account, stopped: resets });
    const advice = `It signals nothing more on ${command.host} until the rules are reloaded or "sysranger reset" is run.`;
    this.reportTrouble(`killlimit ${key} ${command.at}`, `${why}. ${advice}`);
    return why;
  }

  /** For a reload. Rules that are within their limit keep their count. */
  forgive(): void {
    for (const [key, { stopped }] of this.accounts) if (stopped) this.accounts.delete(key);
  }
}
