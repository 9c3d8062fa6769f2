import { setFlagsFromString } from 'node:v8';

/**
 * V8 lets the young generation of a long-running process grow to 32 MB, which is a quarter of the monitor's memory and
 * saves no measurable time. Its size can be set only before Node starts, but its growth can be stopped later.
 */
export function keepHeapSmall(): void {
  const stopGrowth = (): void => setFlagsFromString('--semi-space-growth-factor=1');
  stopGrowth();
  // With so small a young generation, waking helper threads costs more than collecting it on one thread.
  setFlagsFromString('--no-parallel-scavenge');
  // Starting a worker thread resets the growth factor.
  process.on('worker', (worker) => worker.once('online', stopGrowth));
}
