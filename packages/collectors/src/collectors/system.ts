import type { CpuTimes } from '@sysranger/host';
import type { Collector } from '../collector.ts';
import { CounterSampler, increase, perSecond } from '../counter-sampler.ts';
import { percent } from '../scan.ts';

/** Steal and iowait can run backwards, so each counter's increase is taken separately, and a decrease counts as 0. */
function spentBetween(before: CpuTimes, after: CpuTimes): CpuTimes & { total: number } {
  const increases = (kind: keyof CpuTimes): number[] =>
    after[kind].map((now, i) => Math.max(0, now - (before[kind][i] ?? now)));
  const busy = increases('busy');
  const idle = increases('idle');
  return { busy, idle, total: [...busy, ...idle].reduce((sum, one) => sum + one, 0) };
}

export function busyPercent(before: CpuTimes | null, after: CpuTimes | null): number | null {
  const { busy = [], total = 0 } = before && after ? spentBetween(before, after) : {};
  return total > 0
    ? percent(
        busy.reduce((sum, one) => sum + one, 0),
        total,
      )
    : null;
}

function cpuShares(before: CpuTimes | null, after: CpuTimes | null): Record<string, number | null> {
  const { busy = [], idle = [], total = 0 } = before && after ? spentBetween(before, after) : {};
  const [user = 0, nice = 0, kernel, , , steal] = busy;
  const [, iowait] = idle;
  const share = (time?: number): number | null => (time === undefined || total === 0 ? null : percent(time, total));
  return { usercpu: share(user + nice), systemcpu: share(kernel), iowait: share(iowait), steal: share(steal) };
}

export const system: Collector = ({ source, clock, hostName }) => {
  let wanted: ReadonlySet<string> = new Set();
  const sampler = new CounterSampler(clock, () => ({
    times: source.cpuTimes(),
    counters: source.devices.systemCounters(wanted),
  }));
  return async ({ needs: { fields }, every }) => {
    wanted = fields;
    const { earliest, before, after, seconds } = await sampler.next(every);
    const counted = Object.entries(after.counters).map(([name, now]) => {
      if (name === 'switches') return [name, perSecond(increase(before.counters[name], now), seconds)];
      return [name, increase(earliest.counters[name], now)];
    });
    const shares = Object.entries(cpuShares(before.times, after.times)).filter(([name]) => fields.has(name));
    const usual = { name: hostName, cpu: busyPercent(before.times, after.times), size: await source.memoryInUse() };
    return [
      { ...usual, ...Object.fromEntries([...shares, ...counted]), ...(await source.devices.systemLevels(fields)) },
    ];
  };
};
