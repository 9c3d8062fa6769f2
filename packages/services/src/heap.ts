import { setFlagsFromString } from 'node:v8';

/**
 * V8 lets the young generation of a long-running process grow to 32 MB, which is a quarter of the monitor's memory and
 * saves no measurable time. Its size can be set only before Node starts, but its growth can be stopped later.
 *
 * Starting a worker thread lets it grow again until that thread is online. The function that is returned waits for
 * that, so that the first scan, which allocates the most, can be put off until then.
 */
export function keepHeapSmall(): () => Promise<void> {
  const stopGrowth = (): void => setFlagsFromString('--semi-space-growth-factor=1');
  stopGrowth();
  // With so small a young generation, waking helper threads costs more than collecting it on one thread.
  setFlagsFromString('--no-parallel-scavenge');
  let starting: Promise<unknown> | undefined;
  process.on('worker', (worker) => {
    starting = new Promise((resolve) => worker.once('online', resolve).once('exit', resolve)).then(stopGrowth);
  });
  return async () => {
    await new Promise(setImmediate);
    await starting;
  };
}
