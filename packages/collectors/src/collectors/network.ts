import { matcherFor } from '@sysranger/grammar';
import type { NetworkInterface } from '@sysranger/host';
import { type Instance, schemaOf } from '@sysranger/protocol';
import type { Collector } from '../collector.ts';
import { CounterSampler, increase, perSecond } from '../counter-sampler.ts';
import { patternsOf } from '../names.ts';
import { percent } from '../scan.ts';

const BLANK: Instance = Object.fromEntries(schemaOf('network').fields.map(({ name }) => [name, null]));

function instanceOf(
  { counters, ...link }: NetworkInterface,
  before: NetworkInterface | undefined,
  seconds: number,
): Instance {
  const rate = (name: keyof typeof counters): number | null =>
    perSecond(increase(before?.counters[name], counters[name]), seconds);
  const received = rate('received');
  const sent = rate('sent');
  const errorsin = rate('errorsin');
  const errorsout = rate('errorsout');
  const isMeasured = link.speed && received !== null && sent !== null;
  return {
    ...link,
    exists: true,
    pct: isMeasured ? Math.min(100, percent(8 * Math.max(received, sent), (link.speed ?? 0) * 1e6)) : null,
    ...{ received, sent, errorsin, errorsout },
    packetsin: rate('packetsin'),
    packetsout: rate('packetsout'),
    errors: errorsin === null || errorsout === null ? null : errorsin + errorsout,
    drops: rate('drops'),
  };
}

export const network: Collector = ({ source, clock }) => {
  const sampler = new CounterSampler(clock, () => source.devices.interfaces());
  return async ({ needs, every }) => {
    const { earliest, before, after, seconds } = await sampler.next(every);
    const flapsBefore = new Map(earliest.map(({ name, counters }) => [name, counters.flaps]));
    const earlier = new Map(before.map((one) => [one.name, one]));
    const missing = patternsOf(needs.names).filter(
      (text) => !after.some(({ name }) => name === text || matcherFor('regex', text)(name)),
    );
    return [
      ...after.map((one) => ({
        ...instanceOf(one, earlier.get(one.name), seconds),
        flaps: increase(flapsBefore.get(one.name), one.counters.flaps),
      })),
      ...missing.map((name) => ({ ...BLANK, name, exists: false, up: false })),
    ];
  };
};
