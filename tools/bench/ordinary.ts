import { setTimeout as delay } from 'node:timers/promises';
import { childrenOf, memoryOf, ranger, startIdleProcesses, until } from '../processes.ts';
import { counted, cyclesOf, preciseCpuOf, processCount, startMonitor } from './monitor.ts';
import { figure, report } from './report.ts';

const WARM_CYCLES = 10;
const CYCLES = 6;
const PERIOD_MS = 30_000;

/**
 * Measures an ordinary host at the default period, so that work between cycles counts, and caches are as cold as in
 * real use. A second monitor, which takes no snapshot meanwhile, shows what watching an urgent fact costs.
 */
export async function ordinary(): Promise<void> {
  const idle = await startIdleProcesses(Math.max(1, 300 - processCount()));
  const init = ranger('init', '-');
  await init.ended;
  const monitor = startMonitor('ordinary', counted(init.output.stdout, childrenOf(idle.pid)[0] ?? 0));
  const watcher = startMonitor(
    'urgent',
    'Ruleset(u) collector(process) every(1h) urgent(mem, gt, 90) { Rule { mem(gt,95) log } }',
  );
  await until('the first cycles', () => cyclesOf(monitor) >= WARM_CYCLES, 900);
  await delay(PERIOD_MS / 2);
  const before = [monitor, watcher].map(preciseCpuOf);
  await delay(CYCLES * PERIOD_MS);
  const [whole = 0, urgent = 0] = [monitor, watcher].map(
    (child, i) => (100 * (preciseCpuOf(child) - (before[i] ?? 0))) / (CYCLES * PERIOD_MS),
  );
  const memory = memoryOf(monitor.pid, 'VmRSS');
  report("init's rules", `${figure(whole)}% of a core, with ${figure(memory)} MiB`, { value: whole, most: 0.2 });
  report('watching an urgent fact', `${figure(urgent)}% of a core`, { value: urgent, most: 0.1 });
  await Promise.all([monitor.stop(), watcher.stop(), idle.stop()]);
}
