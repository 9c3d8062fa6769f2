import { firesOnEvent, isMadeVia } from '@sysranger/grammar';
import { REPAIR_LIFETIME_MS, type RepairResult } from '@sysranger/protocol';
import { listHosts } from '../../model/host-list.ts';
import type { ActionContext } from '../../report/action-context.ts';
import type { ClockOffsets } from '../clock-offsets.ts';
import type { DecisionContext } from '../context.ts';
import type { Walk } from '../walk.ts';
import type { KnownHost } from './known-hosts.ts';

/** The host to which a command goes, the run of its agent, and the time for the command. */
export interface Addressee extends Pick<KnownHost, 'host' | 'run' | 'at'> {
  isVia: boolean;
}

const failure = (detail: string): RepairResult => ({ result: 'failed', detail });

/** Finds which agent is to make a repair, or why none can. */
export class Addressees {
  constructor(
    private readonly context: DecisionContext,
    private readonly offsets: ClockOffsets,
  ) {}

  find(context: ActionContext, place: number, { run }: Walk): Addressee | RepairResult {
    const { rule, heading } = context;
    if (isMadeVia(rule, place)) return this.whyOutdated(context, run) ?? this.findVia(context);
    // An agent that has only just gone silent may be restarting, and can still answer for a snapshot of its own.
    const silence = this.context.hosts.watch.silenceOf(heading.host);
    if (silence > (run ? REPAIR_LIFETIME_MS / 1000 : 0))
      return failure(`${heading.host} is not reporting, so its agent cannot be asked`);
    return { host: heading.host, run, at: heading.at, isVia: false };
  }

  /** The other host has not seen the snapshot, so only we can tell that it is too old. */
  private whyOutdated(context: ActionContext, run: string | undefined): RepairResult | undefined {
    const { heading, alert, rule, isRecovery, repairs } = context;
    const { clock, hosts, rehearsal } = this.context;
    if (isRecovery || repairs.some(({ result }) => result === 'done')) return undefined;
    const isEvent = firesOnEvent(rule);
    if (alert.quiet && !isEvent) return { result: 'gone', detail: "the host's newest snapshot no longer calls for it" };
    const age = run && !rehearsal ? clock.now() - heading.at - this.offsets.offsetOf(heading.host) : 0;
    if (isEvent) return age > REPAIR_LIFETIME_MS ? { result: 'expired', detail: 'its snapshot is too old' } : undefined;
    if (age <= REPAIR_LIFETIME_MS && !hosts.watch.isBehind(heading.host)) return undefined;
    return { result: 'gone', detail: 'its snapshot is too old, so a newer one decides' };
  }

  private findVia({ rule, heading, isRecovery }: ActionContext): Addressee | RepairResult {
    const { hosts, clock, rehearsal } = this.context;
    const named = hosts.namedBy(rule);
    const [via] = named;
    if (named.length > 1) return failure(`via(${rule.via}) could mean ${listHosts(named.map(({ host }) => host))}`);
    // A recording need not have the other host.
    if (!via && rehearsal) return { host: rule.via ?? '', at: heading.at, isVia: true };
    if (!via) return failure(`no host called ${rule.via} has reported, so nothing can run there`);
    // The actions after `recovered` have only this one chance, so they wait for the agent to come back.
    if (!isRecovery && hosts.watch.silenceOf(via.host) > 0)
      return failure(`${via.host} is not reporting, so its agent cannot be asked`);
    return { host: via.host, run: via.run, at: via.at + Math.round(clock.elapsed() - via.heardAt), isVia: true };
  }
}
