import { randomBytes } from 'node:crypto';
import { matcherFor, matchesRuleName, type Rule } from '@sysranger/grammar';
import {
  type AlertView,
  isoTime,
  type Selector,
  type Silence,
  type SilenceRequest,
  type SilenceView,
} from '@sysranger/protocol';
import type { Store } from '@sysranger/runtime';
import { overwrite } from '@sysranger/runtime';

export type { Selector, Silence };

export interface Selectable extends Partial<Pick<Rule, 'label' | 'ruleset' | 'line'>> {
  host: string;
  ruleId?: string;
  instance?: string;
  values?: { name?: unknown };
}

/** Matches `text` literally as well as by pattern, so that a path or a URL needs no escaping. */
function textOrPattern(text: string, ignoreCase: boolean): (value: unknown) => boolean {
  let matches = (_: string): boolean => false;
  try {
    matches = matcherFor('regex', text, ignoreCase);
  } catch {
    // It is not a valid pattern, so it matches only literally.
  }
  return (value) => typeof value === 'string' && (value === text || matches(value));
}

export function compileSelector(selector: Selector & Pick<Silence, 'ruleIds'>): (one: Selectable) => boolean {
  const { host, rule, ruleIds, instance } = selector;
  const isHost = host === undefined ? undefined : textOrPattern(host, true);
  const isInstance = instance === undefined ? undefined : textOrPattern(instance, false);
  const isRule = ({ ruleId, ruleset, line = 0, label }: Selectable): boolean => {
    if (ruleIds && ruleId) return ruleIds.includes(ruleId);
    return rule === undefined || (ruleset !== undefined && matchesRuleName(rule, { ruleset, line, label }));
  };
  return (one) =>
    (!isHost || isHost(one.host) || isHost(one.host.split('.')[0])) &&
    (!isInstance || isInstance(one.instance) || isInstance(one.values?.name)) &&
    isRule(one);
}

export function isSilence(value: unknown): boolean {
  const { until, reason, host = '', rule = '', instance = '' } = (value ?? {}) as Partial<Silence>;
  return Number.isFinite(until) && [reason, host, rule, instance].every((text) => typeof text === 'string');
}

/** A silence that is over is kept this long, for the snapshots of its time that arrive late. */
const KEPT_MS = 7 * 24 * 3600_000;

const isInForce = ({ until, alert, ended }: Silence, now: number): boolean => until > now && !alert && !ended;

/** Finds the reason for which something is silenced, if it is. `at` is the time of its snapshot, by its host's clock. */
export type Silencer = (one: Selectable, at?: number) => string | undefined;

/**
 * A silence holds what happens while it is in force, even if that is handled later. `offsetOf` says how far a host's
 * clock is behind ours.
 */
export function silencerOf(
  silences: ReadonlyMap<string, Silence>,
  now: number,
  offsetOf: (host: string) => number = () => 0,
): Silencer {
  const selectors = new Map<Silence, (one: Selectable) => boolean>();
  return (one, at) => {
    const then = at === undefined ? Infinity : at + offsetOf(one.host);
    for (const [id, silence] of silences) {
      if (silence.alert || !(isInForce(silence, now) || (silence.from <= then && then < silence.until))) continue;
      const covers = selectors.get(silence) ?? compileSelector(silence);
      selectors.set(silence, covers);
      if (covers(one)) return `silence ${id}: ${silence.reason}`;
    }
    return undefined;
  };
}

/** The silences in force that can hold something on this host. */
export function silencesOn(host: string, silences: ReadonlyMap<string, Silence>, now: number): [string, Silence][] {
  return [...silences].filter(([, one]) => isInForce(one, now) && compileSelector({ host: one.host })({ host }));
}

function viewOfSilence(id: string, { host, rule, instance, from, until, reason, by }: Silence): SilenceView {
  const selector = { host: host ?? null, rule: rule ?? null, instance: instance ?? null };
  return { id, ...selector, from: isoTime(from), until: isoTime(until), reason, by };
}

/** The silences that are in force, sorted by when they end. */
export function activeSilences(silences: ReadonlyMap<string, Silence>, now: number): SilenceView[] {
  const active = [...silences].filter(([, silence]) => isInForce(silence, now));
  return active.sort(([, a], [, b]) => a.until - b.until).map(([id, silence]) => viewOfSilence(id, silence));
}

/** Returns false if there is no such silence, or it was ended before. */
export async function endSilence(store: Store<Silence>, id: string, now: number, by?: string): Promise<boolean> {
  const silence = (await store.list()).get(id);
  if (!silence || silence.ended) return false;
  if (silence.alert) await store.delete(id);
  else {
    const endedBy = now < silence.until ? by : undefined;
    await overwrite(store, id, () => ({ ...silence, until: Math.min(silence.until, now), ended: true, endedBy }));
  }
  return true;
}

export async function deleteLongEnded(store: Store<Silence>, now: number): Promise<void> {
  for (const [old, { until }] of await store.list()) if (until <= now - KEPT_MS) await store.delete(old);
}

/** Stores a new silence, and deletes those that ended long ago. */
export async function addSilence(store: Store<Silence>, request: SilenceRequest, from: number): Promise<SilenceView> {
  await deleteLongEnded(store, from);
  const id = randomBytes(4).toString('hex');
  const silence = { ...request, from };
  await store.put(id, silence, 0);
  return viewOfSilence(id, silence);
}

export function asSelectable({ host, ruleset, line, label, instance, name }: AlertView): Selectable {
  return { host, ruleset, line, label: label ?? undefined, instance, values: { name } };
}
