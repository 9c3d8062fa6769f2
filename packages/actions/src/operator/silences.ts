import { randomBytes } from 'node:crypto';
import type { SilenceBlock } from '@sysranger/grammar';
import {
  type Facts,
  isoTime,
  type Selector,
  type Silence,
  type SilenceRequest,
  type SilenceView,
} from '@sysranger/protocol';
import { overwrite, type Store } from '@sysranger/runtime';
import { compileSelector, type Selectable } from './selectable.ts';
import { blockMatcher } from './silence-blocks.ts';
import { areTerms, hasOptions, ruleOf, silenceFor } from './silence-terms.ts';

export type { Selectable, Selector, Silence };

export function isSilence(value: unknown): boolean {
  const { until, reason, host = '', rule = '', instance = '', terms } = (value ?? {}) as Partial<Silence>;
  const hasTexts = [reason, host, rule, instance].every((text) => typeof text === 'string');
  return Number.isFinite(until) && hasTexts && (terms === undefined || areTerms(terms));
}

/** A silence that is over is kept this long, for the snapshots of its time that arrive late. */
const KEPT_MS = 7 * 24 * 3600_000;

/** Whether it is in force, or will be. */
const isOpen = ({ until, alert, ended }: Silence, now: number): boolean => until > now && !alert && !ended;

/** Any other silence begins at once, even if the clock of the operator who added it was ahead. */
const isPending = ({ from, terms }: Silence, now: number): boolean => terms?.later !== undefined && now < from;

/** How a silence holds an action. */
export interface SilenceHold {
  /** `unknown` means that the silence may cover it. That holds a repair, but no notice. */
  extent: 'all' | 'repairs' | 'unknown';
  detail: string;
}

/**
 * Finds the silence that holds a notice, or with `isRepair` a repair. `at` is the time of its snapshot, by its host's
 * clock.
 */
export type Silencer = (one: Selectable, at?: number, isRepair?: boolean) => SilenceHold | undefined;

const mayCover = (what: string): SilenceHold => ({
  extent: 'unknown',
  detail: `${what} may cover it, but a value that it tests is unknown`,
});

/**
 * A silence holds what happens while it is in force, even if that is handled later. `offsetOf` says how far a host's
 * clock is behind ours.
 */
export function silencerOf(
  silences: ReadonlyMap<string, Silence>,
  now: number,
  offsetOf: (host: string) => number = () => 0,
  blocks: readonly SilenceBlock[] = [],
): Silencer {
  const selectors = new Map<Silence, (one: Selectable) => boolean>();
  return (one, at, isRepair = false) => {
    const then = at === undefined ? Infinity : at + offsetOf(one.host);
    let ofRepairs: SilenceHold | undefined;
    for (const [id, silence] of silences) {
      const isInForce = isOpen(silence, now) && !isPending(silence, now);
      if (silence.alert || !(isInForce || (silence.from <= then && then < silence.until))) continue;
      const selects = selectors.get(silence) ?? compileSelector({ ...silence, ...ruleOf(silence) });
      selectors.set(silence, selects);
      const covers = selects(one) && hasOptions(silence.terms?.options, one.options);
      if (covers === null) ofRepairs ??= mayCover(`silence ${id}`);
      if (!covers) continue;
      if (!silence.terms?.repairsOnly) return { extent: 'all', detail: `silence ${id}: ${silence.reason}` };
      ofRepairs = { extent: 'repairs', detail: `silence ${id} holds repairs: ${silence.reason}` };
    }
    for (const block of blocks) {
      const covers = blockMatcher(block)(one, at ?? now - offsetOf(one.host));
      if (covers) return { extent: 'all', detail: `the block Silence(${block.name})` };
      if (covers === null) ofRepairs ??= mayCover(`the block Silence(${block.name})`);
    }
    return isRepair ? ofRepairs : undefined;
  };
}

/** The silences that can hold something on this host, now or later. */
export function silencesOn(host: string, silences: ReadonlyMap<string, Silence>, now: number): [string, Silence][] {
  return [...silences].filter(([, one]) => isOpen(one, now) && compileSelector({ host: one.host })({ host }));
}

/**
 * A silence as a receipt carries it: its end counts from now. An agent of release 0.2.0 ignores `terms`. It makes only
 * repairs, so it is shown the real rule for as long as the silence holds the repairs of its host.
 */
export function silenceInReceipt(silence: Silence, options: Facts['options'], now: number): Silence {
  const holdsNow = !isPending(silence, now) && hasOptions(silence.terms?.options, options) !== false;
  // That agent stores a silence anew only if its end or its `ruleIds` have changed.
  const named = holdsNow ? ruleOf(silence) : { ruleIds: [] };
  return { ...silence, ...named, from: 0, until: silence.until - now };
}

/** Gives a silence from a receipt its times by the agent's clock. */
export function silenceFromReceipt(silence: Silence, now: number): Silence {
  const until = now + silence.until;
  const later = silence.terms?.later;
  return { ...silence, from: later ? until - later.lasts : now, until };
}

function viewOfSilence(id: string, silence: Silence, now: number): SilenceView {
  const { host, instance, from, until, reason, by, terms } = silence;
  return {
    id,
    host: host ?? null,
    options: terms?.options ?? [],
    rule: ruleOf(silence).rule ?? null,
    instance: instance ?? null,
    from: isoTime(from),
    until: isoTime(until),
    pending: isPending(silence, now),
    repairsOnly: terms?.repairsOnly ?? false,
    reason,
    by,
    block: null,
  };
}

/** The silences that are in force or still to come, sorted by when they end. */
export function activeSilences(silences: ReadonlyMap<string, Silence>, now: number): SilenceView[] {
  const open = [...silences].filter(([, silence]) => isOpen(silence, now));
  return open.sort(([, a], [, b]) => a.until - b.until).map(([id, silence]) => viewOfSilence(id, silence, now));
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
export async function addSilence(store: Store<Silence>, request: SilenceRequest, now: number): Promise<SilenceView> {
  await deleteLongEnded(store, now);
  const id = randomBytes(4).toString('hex');
  const silence = silenceFor(request, now);
  await store.put(id, silence, 0);
  return viewOfSilence(id, silence, now);
}
