import { type Heading, headingOf, type Instance, instanceKey, type Recorded, type Value } from '@sysranger/protocol';

/** A snapshot as it differs from the last one of its collector. docs/architecture.md describes how it is stored. */
export interface Changes extends Omit<Recorded, 'snapshot'> {
  heading: Heading;
  /** The places, in the last snapshot, of the instances that are gone. */
  gone?: number[];
  /** The seconds by which every instance that stays has grown older. */
  aged?: number;
  /** By field: the places, among the instances that stay, where it has changed, and its values there. */
  changed?: Record<string, [places: number[], values: Value[]]>;
  /** The places of the new instances in this snapshot, and those instances. */
  added?: [places: number[], instances: Instance[]];
}

const AGE = 'age';

const older = (age: number, seconds: number): number => Math.round((age + seconds) * 100) / 100;

/** Places are stored as the distance from the one before. Small numbers repeat, and so compress well. */
const toDistances = (places: number[]): number[] => places.map((place, i) => place - (places[i - 1] ?? 0));

function fromDistances(distances: number[] = []): number[] {
  let place = 0;
  return distances.map((distance) => {
    place += distance;
    return place;
  });
}

function haveSameFields(one: Instance, other: Instance): boolean {
  if (one === other) return true;
  for (const field in one) if (one[field] !== undefined && other[field] === undefined) return false;
  for (const field in other) if (other[field] !== undefined && one[field] === undefined) return false;
  return true;
}

type Pair = [before: Instance, after: Instance];

/** By how much most instances have aged, going by the middle one. */
function agingOf(pairs: Pair[]): number | undefined {
  const [before, after] = pairs[pairs.length >> 1] ?? [];
  const from = before?.[AGE];
  const to = after?.[AGE];
  return typeof from === 'number' && typeof to === 'number' ? older(to, -from) : undefined;
}

function changedFields(pairs: Pair[], aged?: number): Changes['changed'] {
  const byField = new Map<string, { places: number[]; values: Value[] }>();
  for (const [place, [before, after]] of pairs.entries()) {
    for (const field in after) {
      const old = before[field];
      const expected = field === AGE && aged && typeof old === 'number' ? older(old, aged) : old;
      if (after[field] === expected) continue;
      const found = byField.get(field) ?? { places: [], values: [] };
      byField.set(field, found);
      found.places.push(place);
      found.values.push(after[field] ?? null);
    }
  }
  if (byField.size === 0) return undefined;
  return Object.fromEntries(
    Array.from(byField, ([field, { places, values }]) => [field, [toDistances(places), values]]),
  );
}

/** The last instances of each collector. A writer and a reader that begin with an empty one stay in step. */
export class Baseline {
  private readonly last = new Map<string, Instance[]>();

  changesTo({ snapshot, ...rest }: Recorded): Changes {
    const before = this.last.get(snapshot.collector) ?? [];
    this.last.set(snapshot.collector, snapshot.instances);
    const placesBefore = new Map(before.map((one, place) => [instanceKey(snapshot, one), place]));
    const pairs: Pair[] = [];
    const gone: number[] = [];
    const addedPlaces: number[] = [];
    const added: Instance[] = [];
    let next = 0;
    for (const [place, instance] of snapshot.instances.entries()) {
      const placeBefore = placesBefore.get(instanceKey(snapshot, instance)) ?? -1;
      const old = placeBefore >= next ? before[placeBefore] : undefined;
      if (old && haveSameFields(old, instance)) {
        while (next < placeBefore) gone.push(next++);
        next++;
        pairs.push([old, instance]);
      } else {
        addedPlaces.push(place);
        added.push(instance);
      }
    }
    while (next < before.length) gone.push(next++);
    const aged = agingOf(pairs);
    return {
      ...rest,
      heading: headingOf(snapshot),
      gone: gone.length > 0 ? toDistances(gone) : undefined,
      aged,
      changed: changedFields(pairs, aged),
      added: added.length > 0 ? [toDistances(addedPlaces), added] : undefined,
    };
  }

  /** Earlier results are left as they are. */
  apply({ heading, gone, aged, changed = {}, added = [[], []], ...rest }: Changes): Recorded {
    const isGone = new Set(fromDistances(gone));
    const staying = (this.last.get(heading.collector) ?? []).filter((_, place) => !isGone.has(place));
    const updated: Record<string, Value | undefined>[] = staying.map((one) => {
      const age = one[AGE];
      return aged && typeof age === 'number' ? { ...one, age: older(age, aged) } : one;
    });
    for (const [field, [distances, values]] of Object.entries(changed)) {
      for (const [index, place] of fromDistances(distances).entries()) {
        const own = updated[place] === staying[place] ? { ...staying[place] } : (updated[place] ?? {});
        own[field] = values[index];
        updated[place] = own;
      }
    }
    const instances: Instance[] = [];
    let next = 0;
    for (const [index, place] of fromDistances(added[0]).entries()) {
      while (instances.length < place && next < updated.length) instances.push(updated[next++] as Instance);
      instances.push(added[1][index] as Instance);
    }
    while (next < updated.length) instances.push(updated[next++] as Instance);
    this.last.set(heading.collector, instances);
    return { ...rest, snapshot: { ...heading, instances } };
  }
}
