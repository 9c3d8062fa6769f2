import {
  countsHosts,
  coverageOf,
  groupOf,
  type HostFacts,
  isNamedByVia,
  type Matches,
  type Rule,
} from '@sysranger/grammar';
import type { Facts } from '@sysranger/protocol';
import { addToSet, deleteFromSet } from '@sysranger/runtime';
import type { HostWatch, LastHeard } from '../../model/host-watch.ts';

/** A host, with the last facts that it could give. */
export interface KnownHost extends LastHeard {
  /** The run of its agent, once that has been heard. */
  run?: string;
}

/** How many known hosts a ruleset covers in each group. Hosts that lack the option are under undefined. */
interface Tally {
  covers: Matches<HostFacts>;
  per: string | undefined;
  groups: Map<string | undefined, number>;
}

function haveSameOptions(one: Facts['options'], other: Facts['options']): boolean {
  if (!one || !other) return !one === !other;
  const names = Object.keys(one);
  return names.length === Object.keys(other).length && names.every((name) => one[name] === other[name]);
}

function changeTally({ covers, per, groups }: Tally, host: HostFacts, change: 1 | -1): void {
  if (!covers(host)) return;
  const group = groupOf(host.facts, per);
  const size = (groups.get(group) ?? 0) + change;
  if (size > 0) groups.set(group, size);
  else groups.delete(group);
}

/** The hosts of the fleet, from which percentages and counts are made. */
export class KnownHosts {
  private readonly hosts = new Map<string, KnownHost>();
  /** By the part of their names before the first dot, in lower case. */
  private readonly byShortName = new Map<string, Set<string>>();
  /** Made when first asked for, and then kept up to date, so that no repair has to count the fleet. */
  private readonly tallies = new Map<string, Tally>();

  constructor(readonly watch: HostWatch) {}

  [Symbol.iterator](): IterableIterator<KnownHost> {
    return this.hosts.values();
  }

  get size(): number {
    return this.hosts.size;
  }

  get(host: string): KnownHost | undefined {
    return this.hosts.get(host);
  }

  /** The hosts that a rule's `via` may mean. A full name comes before the first part of longer ones. */
  namedBy(rule: Rule): KnownHost[] {
    const candidates = [...(this.byShortName.get(shortNameOf(rule.via ?? '')) ?? [])];
    const exact = candidates.filter((host) => host.toLowerCase() === rule.via);
    const named = exact.length > 0 ? exact : candidates.filter((host) => isNamedByVia(rule, host));
    return named.flatMap((host) => this.hosts.get(host) ?? []);
  }

  /** A host's facts, with its last known options if they could not be read this time. */
  factsOf({ host, facts }: HostFacts): Facts {
    return facts.options ? facts : { ...facts, options: this.hosts.get(host)?.facts.options };
  }

  /** Returns whether the host is new, or has changed in what decides which rulesets cover it. */
  note({ host, at, heardAt, facts }: LastHeard, run?: string): boolean {
    const known = this.hosts.get(host);
    // A host whose options cannot be read just now stays in its groups.
    const options = facts.options ?? known?.facts.options;
    const arch = facts.arch ?? known?.facts.arch;
    const os = facts.os ?? known?.facts.os;
    const next = {
      host,
      at,
      heardAt,
      run: run ?? known?.run,
      facts: { options, arch, os, utcoffset: facts.utcoffset },
    };
    this.hosts.set(host, next);
    if (known && haveSameOptions(known.facts.options, options) && known.facts.arch === arch && known.facts.os === os)
      return false;
    addToSet(this.byShortName, shortNameOf(host), host);
    for (const tally of this.tallies.values()) {
      if (known) changeTally(tally, known, -1);
      changeTally(tally, next, 1);
    }
    return true;
  }

  forget(host: string): void {
    const known = this.hosts.get(host);
    if (!known) return;
    this.hosts.delete(host);
    deleteFromSet(this.byShortName, shortNameOf(host), host);
    for (const tally of this.tallies.values()) changeTally(tally, known, -1);
  }

  /** What a percentage in this rule is of. A rule that judges counts has groups in place of hosts. */
  covered(rule: Rule, per?: string, group?: string): number {
    if (countsHosts(rule)) return [...this.tally(undefined, rule.per).keys()].filter(Boolean).length;
    return this.tally(rule.covers, per).get(per === undefined ? groupOf({}, per) : group) ?? 0;
  }

  private tally(covers: Rule['covers'], per: string | undefined): Tally['groups'] {
    const key = JSON.stringify([covers, per]);
    let tally = this.tallies.get(key);
    if (!tally) {
      tally = { covers: coverageOf({ covers }), per, groups: new Map() };
      for (const host of this) changeTally(tally, host, 1);
      this.tallies.set(key, tally);
    }
    return tally.groups;
  }
}

const shortNameOf = (host: string): string => host.toLowerCase().split('.')[0] ?? '';
