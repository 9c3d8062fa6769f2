import { type CountedRule, groupOf, type Rule } from '@sysranger/grammar';
import type { Facts, Heading, Instance, Snapshot } from '@sysranger/protocol';
import { groupBy } from '@sysranger/runtime';
import { listHosts } from '../../model/host-list.ts';
import { faultOf } from '../../report/count-report.ts';
import type { DecisionContext } from '../context.ts';
import type { KnownHost } from './known-hosts.ts';

/** After a start or a reload, a host gets this many periods to report before it is counted as unknown. */
const FIRST_REPORT_PERIODS = 1.5;
/** So many counts can be on their way through the evaluators. */
const COUNTS_KEPT = 1000;

/** When a count is made. */
export interface CountMoment extends Pick<Heading, 'at' | 'every'> {
  /** The listening time up to which every host's snapshots have been handled. */
  time: number;
  /** Facts for its snapshots, by which a step of our clock is told. */
  clock?: Pick<Facts, 'boot' | 'uptime'>;
  /** No more snapshots will come, so none is waited for. */
  isLast?: boolean;
}

type HostState = 'firing' | 'well' | 'unknown' | 'not yet heard';

/** The hosts of one group, for one counted rule. */
type Tally = Record<HostState, string[]>;

function instanceOf({ name, rule }: CountedRule, tally: Tally): Instance {
  const unknown = [...tally.unknown, ...tally['not yet heard']];
  const number = tally.firing.length;
  const total = number + tally.well.length + unknown.length;
  return {
    name,
    number,
    total,
    pct: (100 * number) / total,
    unknown: unknown.length,
    fault: faultOf(rule, name),
    hosts: listHosts(tally.firing),
    unknownhosts: listHosts(unknown),
  };
}

/** Makes the snapshots of the `fleet` collector, from the last verdict on each host. */
export class Counts {
  /** By the time of a recent count: its listening time. */
  private readonly times = new Map<number, number>();
  /** The listening time of the first count under the present rules. */
  private since?: { rules: string; time: number };
  private lastAt = -Infinity;

  constructor(private readonly context: DecisionContext) {}

  /** One snapshot for each group of hosts. */
  take(moment: CountMoment): Snapshot[] {
    const { rules } = this.context;
    const collector = rules.countCollector;
    if (!collector) return [];
    if (this.since?.rules !== rules.hash) this.since = { rules: rules.hash, time: moment.time };
    // Two counts never have the same time, since commands and `times` are told apart by it.
    const at = moment.at === this.lastAt ? moment.at + 1 : moment.at;
    this.lastAt = at;
    this.times.set(at, moment.time);
    for (const [oldest] of this.times) {
      if (this.times.size <= COUNTS_KEPT) break;
      this.times.delete(oldest);
    }
    return [...rules.counted].flatMap(([per, counted]) => {
      const groups = groupBy(this.context.hosts, ({ facts }) => groupOf(facts, per));
      return [...groups].flatMap(([host, members]) => {
        if (host === undefined) return [];
        const { instances, cut } = this.countGroup(counted, members, moment);
        const { utcoffset } = members[0]?.facts ?? {};
        const options = per === undefined ? {} : { [per]: host.slice(per.length + 1) };
        return {
          host,
          collector,
          at,
          every: moment.every,
          facts: { ...moment.clock, options, utcoffset, cut },
          instances,
        };
      });
    });
  }

  /** The listening time of one of our own counts. */
  timeOf({ at }: Heading): number | undefined {
    return this.times.get(at);
  }

  private countGroup(
    counted: CountedRule[],
    members: KnownHost[],
    { time, isLast }: CountMoment,
  ): { instances: Instance[]; cut: string | null } {
    const instances: Instance[] = [];
    let cut: string | null = null;
    for (const one of counted) {
      const tally: Tally = { firing: [], well: [], unknown: [], 'not yet heard': [] };
      const covers = this.context.rules.coverageOf(one.rule);
      for (const member of members) {
        const isCovered = covers(member);
        if (isCovered !== false) tally[isCovered ? this.stateOf(member.host, one.rule) : 'unknown'].push(member.host);
      }
      const patience = FIRST_REPORT_PERIODS * this.context.rules.periodOf(one.rule.collector) * 1000;
      const isTooEarly = !isLast && time - (this.since?.time ?? time) < patience;
      // A low count must never come from our own start.
      if (isTooEarly && tally['not yet heard'].length > 0) cut = 'some hosts have not been heard yet';
      else if (Object.values(tally).some(({ length }) => length > 0)) instances.push(instanceOf(one, tally));
    }
    return { instances, cut };
  }

  private stateOf(host: string, { id, collector }: Rule): HostState {
    const { verdicts, rules, hosts } = this.context;
    const last = verdicts.get(host, collector);
    if (verdicts.isUnheard(host, collector)) return 'unknown';
    if (last?.ownRules !== rules.hash) return 'not yet heard';
    if (last.firing.has(id)) return 'firing';
    const isUndecided = (last.undecided.get(id)?.size ?? 0) > (last.exempt.get(id)?.size ?? 0);
    if (hosts.watch.silenceOf(host) > 0) return 'unknown';
    // An evaluator with other rules may lack this one.
    return isUndecided || !last.isWhole || last.rules !== rules.hash ? 'unknown' : 'well';
  }
}
