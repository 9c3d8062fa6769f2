import type { Disk } from '@sysranger/host';
import type { Instance } from '@sysranger/protocol';
import type { Collector } from '../collector.ts';
import { CounterSampler, increase, perSecond } from '../counter-sampler.ts';
import { percent } from '../scan.ts';

function instanceOf({ counters, inFlight, ...device }: Disk, before: Disk | undefined, seconds: number): Instance {
  const rise = (name: keyof typeof counters): number | null => increase(before?.counters[name], counters[name]);
  const reads = rise('reads');
  const writes = rise('writes');
  const readTime = rise('readTime');
  const writeTime = rise('writeTime');
  const busyTime = rise('busyTime');
  const mean = (time: number | null, count: number | null): number | null => {
    if (time === null || count === null) return null;
    // If requests wait and none finishes, the device may hang, and its latency is certainly not 0.
    if (count === 0) return inFlight > 0 && before?.inFlight && reads === 0 && writes === 0 ? null : 0;
    return Number((time / count).toPrecision(3));
  };
  const both = (a: number | null, b: number | null): number | null => (a === null || b === null ? null : a + b);
  return {
    ...device,
    pct: busyTime === null ? null : Math.min(100, percent(busyTime, seconds)),
    latency: mean(both(readTime, writeTime), both(reads, writes)),
    readlatency: mean(readTime, reads),
    writelatency: mean(writeTime, writes),
    queue: perSecond(rise('queueTime'), seconds),
    read: perSecond(rise('read'), seconds),
    written: perSecond(rise('written'), seconds),
    reads: perSecond(reads, seconds),
    writes: perSecond(writes, seconds),
  };
}

export const disk: Collector = ({ source, clock }) => {
  const sampler = new CounterSampler(clock, () => source.devices.disks());
  return async ({ every }) => {
    const { before, after, seconds } = await sampler.next(every);
    const earlier = new Map(before.map((one) => [one.name, one]));
    return after.map((one) => instanceOf(one, earlier.get(one.name), seconds));
  };
};
