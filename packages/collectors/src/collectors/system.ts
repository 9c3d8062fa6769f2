import type { CpuTimes } from '@sysranger/host';
import type { Collector } from '../collector.ts';
import { CounterSampler } from '../counter-sampler.ts';
import { percent } from '../scan.ts';

/** Steal and iowait can run backwards, so each counter's increase is taken separately, and a decrease counts as 0. */
export function busyPercent(before: CpuTimes | null, after: CpuTimes | null): number | null {
  if (!before || !after) return null;
  const spent = (kind: keyof CpuTimes): number =>
    after[kind].reduce((sum, now, i) => sum + Math.max(0, now - (before[kind][i] ?? now)), 0);
  const total = spent('busy') + spent('idle');
  return total > 0 ? percent(spent('busy'), total) : null;
}

export const system: Collector = ({ source, clock, hostName }) => {
  const sampler = new CounterSampler(clock, () => source.cpuTimes());
  return async () => {
    const { before, after } = await sampler.next();
    return [{ name: hostName, cpu: busyPercent(before, after), size: await source.memoryInUse() }];
  };
};
