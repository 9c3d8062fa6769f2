import type { Collector } from '../collector.ts';

export const sensor: Collector =
  ({ source }) =>
  async () =>
    (await source.devices.sensors()).map((one) => ({ ...one }));
