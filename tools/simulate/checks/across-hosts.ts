import { isActionRecord } from '@sysranger/actions';
import type { Rule } from '@sysranger/grammar';
import { START } from '../kernel/kernel.ts';
import { type Judge, type Violation, violation } from './judge.ts';
import { SLACK_MS } from './test-truth.ts';
import type { State, Truth } from './truth.ts';

// Counts and strikes, in the stories of `fleet-rules.ts`. There the counted rule is `pct(gt,90)` on /data, and an offence
// is `cpu(gt,80)`.

/** A time for which something held without a break. */
interface Stretch {
  from: number;
  to: number;
}

/** `keyOf` is undefined while it does not hold. A stretch also ends where the key changes. */
function stretchesOf(truth: Truth, keyOf: (state: State) => unknown): Stretch[] {
  const stretches: Stretch[] = [];
  let last: unknown;
  for (const state of truth.between(0, Infinity)) {
    const key = keyOf(state);
    const open = stretches.at(-1);
    if (key !== last && open?.to === Infinity) open.to = state.at;
    if (key !== last && key !== undefined) stretches.push({ from: state.at, to: Infinity });
    last = key;
  }
  return stretches;
}

const fullDisks = (truth: Truth): Stretch[] =>
  stretchesOf(truth, ({ instances }) => Number(instances.filesystem?.get('/data')?.pct) > 90 || undefined);

function checkCounts(judge: Judge, counting: Rule): Violation[] {
  const { story, transcript, truths, outages, silences, hosts } = judge.run;
  const period = story.every * 1000;
  const [, call] = counting.tests;
  const groups = counting.per
    ? ['a', 'b'].map((rack) => [`rack=${rack}`, hosts.filter((one) => one.rack === rack)] as const)
    : [['fleet', hosts] as const];
  return groups.flatMap(([group, members]) => {
    const needed = call?.source.startsWith('pct') ? members.length : 2;
    const fullIn = (isWanted: (stretch: Stretch) => boolean): number =>
      members.filter(({ name }) => fullDisks(truths.get(name) as Truth).some(isWanted)).length;
    const notices = transcript.notices.filter(({ notice }) => notice.host === group && notice.rule === 'many');
    const found = notices.flatMap(({ at, notice }) => {
      const since = judge.runningTimeBefore(at, 6 * period + 60_000);
      // A fleet knows a host only from its first snapshot.
      const isEarly = outages.some(({ from }) => from < 2000);
      if (notice.kind === 'firing' && !isEarly && fullIn(({ from, to }) => from <= at && to >= since) < needed)
        return violation('a count is too high', at, `it says "${notice.subject}"`);
      const wasFullThroughout = fullIn(
        ({ from, to }) => from <= judge.runningTimeBefore(since, 6 * period) && to >= at,
      );
      const isUntrue = notice.subject.startsWith('Resolved') && wasFullThroughout >= needed;
      return isUntrue ? violation('an all-clear is untrue', at, `it says "${notice.subject}"`) : [];
    });
    if (silences.length > 0 || members.length < Math.max(1, needed) || transcript.hasTallies) return found;
    const isLasting = fullIn(({ from, to }) => from <= story.calmAt * 1000 && to > story.endsAt * 1000) >= needed;
    if (isLasting && notices.at(-1)?.notice.kind !== 'firing')
      found.push(violation('a lasting fault is not told', story.endsAt * 1000, `the count of ${group} has no page`));
    if (outages.length > 0 || judge.has('cannot read', 'edit', 'slow disk', 'clock steps')) return found;
    // A fault that strikes the whole group at once, and lasts, makes no notice for any one host.
    for (const { at, notice } of transcript.notices) {
      const own = members.some(({ name }) => name === notice.host) && truths.get(notice.host);
      const began = own && fullDisks(own).findLast(({ from }) => from <= notice.at - START)?.from;
      if (!began || notice.rule !== 'full' || notice.kind !== 'firing' || began < 3 * period) continue;
      if (fullIn(({ from, to }) => from === began && to > Math.max(at, began + 6 * period)) === members.length)
        found.push(violation('one outage makes many notices', at, `it says "${notice.subject}"`));
    }
    return found;
  });
}

/** An offence elsewhere that plainly overlapped one on this host is not another strike. */
function checkFleetStrikes(judge: Judge): Violation[] {
  const { story, transcript, truths } = judge.run;
  const margin = 2 * story.every * 1000 + SLACK_MS;
  return transcript.records.flatMap(({ at, record }) => {
    const [, stated] = (isActionRecord(record) && /fleet\) at (\d+)/.exec(record.because.join())) || [];
    if (!stated) return [];
    // A change in a user's processes can make one snapshot show less than they used.
    const offencesOn = (host: string): Stretch[] =>
      stretchesOf(truths.get(host) as Truth, ({ instances }) => {
        const user = instances.user?.get(record.instance ?? '');
        return Number(user?.cpu) > 80 ? user?.members : undefined;
      }).filter(({ from }) => from <= at);
    const own = offencesOn(record.host);
    const current = own.findLast(({ from }) => from <= transcript.trueTimeOf(record)) ?? { from: 0, to: 0 };
    const overlaps = ({ from, to }: Stretch): boolean =>
      Math.min(to, current.to) - Math.max(from, current.from) > margin;
    const others = [...truths.keys()].filter((host) => host !== record.host).flatMap(offencesOn);
    const most = own.length + others.filter((one) => !overlaps(one)).length;
    if (Number(stated) <= most) return [];
    return violation(
      'a user has too many strikes',
      at,
      `${record.instance} on ${record.host} has ${stated}, after at most ${most} offences`,
    );
  });
}

export function checkAcrossHosts(judge: Judge): Violation[] {
  const { rules, story } = judge.run;
  if (!story.isShared) return [];
  const counting = rules.rulesets.find(({ collector }) => collector === 'fleet')?.rules[0];
  return [...(counting ? checkCounts(judge, counting) : []), ...checkFleetStrikes(judge)];
}
