import { setFlagsFromString } from 'node:v8';

/**
 * V8 lets the nursery of a long-running process grow to 32 MB, which is a quarter of the monitor's memory and saves it
 * no measurable time. Its size can be set only before Node starts, but its growth can be stopped afterwards.
 */
export function keepHeapSmall(): void {
  const stopGrowth = (): void => setFlagsFromString('--semi-space-growth-factor=1');
  stopGrowth();
  // Waking other threads costs more than sweeping so small a nursery alone.
  setFlagsFromString('--no-parallel-scavenge');
  // Each new thread sets the factor back.
  process.on('worker', (worker) => worker.once('online', stopGrowth));
}
