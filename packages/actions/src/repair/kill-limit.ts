import { formatDuration, type Limit, type Rule, ruleTitle } from '@sysranger/grammar';
import { RULE_STOPPED } from '@sysranger/protocol';
import type { ReportTrouble } from '@sysranger/runtime';
import { endTrouble, type Store } from '@sysranger/runtime';
import type { Ledger, Table } from '@sysranger/state';
import { type Reset, resetsOf } from '../operator/resets.ts';
import type { Job } from './job.ts';
import { type Candidate, candidateKey } from './machine.ts';

/** The recent signals of one rule on one host. This is a stored format. */
interface SignalHistory {
  fingerprint: string;
  /** The time of the snapshot for which each process was last signalled. */
  signalled: Record<string, number>;
  /** The owner of each of those processes. */
  owners?: Record<string, string>;
  /** Set when the limit stops the rule: the ids of the resets that existed then. Any other reset lifts the stop. */
  stopped?: string[];
  /** The same for a rule that is stopped only for some owners, with the time of each stop. */
  stoppedFor?: { resets: string[]; owners: Record<string, number> };
}

const ownerOf = ({ user, uid }: Candidate): string => user ?? String(uid ?? '');

function isLifted({ stopped, stoppedFor }: SignalHistory, resets: string[]): boolean {
  const known = stopped ?? stoppedFor?.resets;
  return known !== undefined && resets.some((id) => !known.includes(id));
}

function describeStop(rule: Rule, { stopped, stoppedFor }: SignalHistory, { count, seconds }: Limit): string {
  const scope = stopped ? '' : ` for the processes of ${Object.keys(stoppedFor?.owners ?? {}).join(', ')}`;
  return `${ruleTitle(rule)} has been stopped by killlimit(${count}, ${formatDuration(seconds)})${scope}`;
}

/** The owner of more than half of the processes, if there is one. */
function mainOwner(owners: string[]): string | undefined {
  const middle = owners.toSorted()[Math.floor(owners.length / 2)];
  return middle && owners.filter((owner) => owner === middle).length > owners.length / 2 ? middle : undefined;
}

/**
 * Stops a rule that signals too many processes, until a reset or a reload. The stop outlasts a restart. If most of them
 * are one owner's, it stops only for that owner, so that one user cannot switch a rule off for all the others.
 */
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
  async admit({ command, seenAt, rule, settings }: Job, processes: Candidate[]): Promise<string | undefined> {
    const resets = [...resetsOf(rule, await this.resets.list()), ...command.resets];
    const { count, seconds } = settings.killlimit;
    const key = JSON.stringify([command.host, rule.id]);
    const known = this.histories.get(key);
    if (known && (known.fingerprint !== rule.fingerprint || isLifted(known, resets))) this.lift(key);
    const history = this.histories.get(key) ?? { fingerprint: rule.fingerprint, signalled: {} };
    const isRecent = (at: number): boolean => Math.abs(seenAt - at) < seconds * 1000;
    const isStopped = (owner: string): boolean => Object.hasOwn(history.stoppedFor?.owners ?? {}, owner);

    while (!history.stopped && !processes.map(ownerOf).some(isStopped)) {
      const owners = {
        ...history.owners,
        ...Object.fromEntries(processes.map((one) => [candidateKey(one), ownerOf(one)])),
      };
      const added = Object.fromEntries(processes.map((one) => [candidateKey(one), seenAt]));
      const counted = Object.entries({ ...history.signalled, ...added }).filter(
        ([id, at]) => isRecent(at) && !isStopped(owners[id] ?? ''),
      );
      this.histories.set(key, history);
      if (counted.length <= count) {
        history.signalled = Object.fromEntries(counted);
        history.owners = Object.fromEntries(counted.map(([id]) => [id, owners[id] ?? '']));
        return undefined;
      }
      const owner = mainOwner(counted.map(([id]) => owners[id] ?? ''));
      const earlier = history.stoppedFor?.owners ?? {};
      if (owner === undefined || Object.values(earlier).some(isRecent)) history.stopped = resets;
      else history.stoppedFor = { resets, owners: { ...earlier, [owner]: seenAt } };
      endTrouble(this.reportTrouble, RULE_STOPPED.topicFor(rule.id));
      this.report(command.host, rule, history, settings.killlimit);
    }
    return describeStop(rule, history, settings.killlimit);
  }

  /** Reports each rule that is still stopped, so that the administrator is reminded, and lifts the other stops. */
  async review(rules: ReadonlyMap<string, Rule>, limit: Limit): Promise<void> {
    for (const [key, history] of this.stops()) {
      const [host, id] = JSON.parse(key);
      const rule = rules.get(id);
      if (rule?.fingerprint !== history.fingerprint || isLifted(history, resetsOf(rule, await this.resets.list())))
        this.lift(key);
      else if (this.histories.get(key) === history) this.report(host, rule, history, limit);
    }
  }

  /** For the resets that a fleet's notifier passes on. */
  reset(host: string, rule: string, resets: string[]): void {
    const key = JSON.stringify([host, rule]);
    const history = this.histories.get(key);
    if (history && isLifted(history, resets)) this.lift(key);
  }

  /** Lets every stopped rule signal again, for a reload. Rules that are within their limit keep their count. */
  resumeStoppedRules(): void {
    for (const [key] of this.stops()) this.lift(key);
  }

  private stops(): [string, SignalHistory][] {
    return [...this.histories].filter(([, { stopped, stoppedFor }]) => stopped || stoppedFor);
  }

  private lift(key: string): void {
    this.histories.delete(key);
    const [, rule] = JSON.parse(key);
    endTrouble(this.reportTrouble, RULE_STOPPED.topicFor(rule));
  }

  private report(host: string, rule: Rule, history: SignalHistory, limit: Limit): void {
    const what = history.stopped ? 'nothing more' : 'no more of those';
    const advice = `It signals ${what} on ${host} until the rules are reloaded or "sysranger reset" is run.`;
    this.reportTrouble(RULE_STOPPED.topicFor(rule.id), `${describeStop(rule, history, limit)}. ${advice}`);
  }
}
