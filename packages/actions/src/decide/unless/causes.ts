import { countsHosts, groupOf, type Matcher, matcherFor, type Rule, ruleTitle } from '@sysranger/grammar';
import type { Heading } from '@sysranger/protocol';
import type { Alert } from '../../model/alert.ts';
import type { Alerts } from '../alerts.ts';
import type { DecisionContext } from '../context.ts';

/** One rule that an `unless` names, and the hosts on which that counts. */
export interface Cause {
  rule: Rule;
  /** Only with a pattern of hosts. Without one, it is the host itself, or for a count the host's group. */
  elsewhere?: {
    /** The same for every `unless` with this rule and pattern. */
    id: string;
    isThere: Matcher;
    find: ReturnType<Alerts['select']>;
  };
}

function hostMatcher(pattern: string): Matcher {
  const matches = matcherFor('regex', pattern, true);
  return (host) => matches(host) || matches(host.split('.')[0] ?? '');
}

/** An alert that is not quiet was firing, or unknown, in its last snapshot. */
const isFiring = ({ quiet }: Alert): boolean => !quiet;

/** Finds the alerts that `unless` names. Each search is of an index, so its cost does not grow with the fleet. */
export class Causes {
  private byRule = new WeakMap<Rule, Cause[]>();
  /** Those with a pattern of hosts, by their ids. */
  private readonly patterned = new Map<string, Cause>();

  constructor(private readonly context: DecisionContext) {}

  /** Call it after the alerts have taken up the rules. Returns the causes that have a pattern of hosts. */
  takeUpRules(): Cause[] {
    this.byRule = new WeakMap();
    this.patterned.clear();
    for (const rule of this.context.rules.list) this.of(rule);
    return [...this.patterned.values()];
  }

  of(rule: Rule): Cause[] {
    if (!rule.unless) return [];
    const causes =
      this.byRule.get(rule) ?? rule.unless.flatMap(({ rules, host }) => rules.flatMap((id) => this.causeFor(id, host)));
    this.byRule.set(rule, causes);
    return causes;
  }

  /** Where a cause without a pattern is looked for. Undefined if the host is in no group of that count. */
  placeOf({ rule }: Cause, heading: Heading): string | undefined {
    return countsHosts(rule) ? groupOf(this.context.hosts.factsOf(heading), rule.per) : heading.host;
  }

  /** Why the rule's actions are held on this host, if they are. */
  describe(rule: Rule, heading: Heading): string | undefined {
    const { verdicts } = this.context;
    // What another host said before it fell silent may no longer be so. A host's own last word stands for its silence.
    const isCurrent = (alert: Alert): boolean =>
      isFiring(alert) && (alert.host === heading.host || !verdicts.isOutOfDate(alert.host, alert.collector));
    const cause = this.find(rule, heading, isCurrent);
    return cause && `${ruleTitle(cause)} is firing on ${cause.host}`;
  }

  /** Whether a cause was firing when its host was last heard, however long ago that was. */
  wasFiring(rule: Rule, heading: Heading): boolean {
    return this.find(rule, heading, isFiring) !== undefined;
  }

  private find(rule: Rule, heading: Heading, wanted: (alert: Alert) => boolean): Alert | undefined {
    for (const cause of this.of(rule)) {
      if (cause.rule.dryrun) continue;
      const place = this.placeOf(cause, heading) ?? '';
      const alert = cause.elsewhere
        ? cause.elsewhere.find(wanted)
        : this.context.alerts.find(cause.rule.id, place, isFiring);
      if (alert) return alert;
    }
    return undefined;
  }

  private causeFor(ruleId: string, pattern: string | undefined): Cause[] {
    const rule = this.context.rules.byId.get(ruleId);
    if (!rule || pattern === undefined) return rule ? [{ rule }] : [];
    const id = JSON.stringify([ruleId, pattern]);
    const known = this.patterned.get(id);
    if (known) return [known];
    const isThere = hostMatcher(pattern);
    const cause = { rule, elsewhere: { id, isThere, find: this.context.alerts.select(ruleId, isThere) } };
    this.patterned.set(id, cause);
    return [cause];
  }
}
