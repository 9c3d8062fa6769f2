import type { LiveMachine } from '@sysranger/actions';
import type { Observation, Scan } from '@sysranger/collectors';
import { headingOf, listsProcesses, type Recorded } from '@sysranger/protocol';

/**
 * Returns a function that turns an observation into entries for a recording. Each scan of the processes is recorded
 * once: as the process snapshot itself, or else as a `context` entry before the daemon or user snapshot made from it.
 */
export async function recordingConverter(machine: LiveMachine): Promise<(observation: Observation) => Recorded[]> {
  const monitor = [...(await machine.monitorAndAncestors().catch(() => [process.pid]))];
  const recordedScans = new WeakSet<Scan>();
  return ({ snapshot, scan }) => {
    const lacksScan = scan && !recordedScans.has(scan) && !listsProcesses(snapshot.collector);
    if (scan) recordedScans.add(scan);
    const processSnapshot = lacksScan && {
      ...headingOf(snapshot),
      collector: 'process' as const,
      instances: scan.processes,
    };
    return [...(processSnapshot ? [{ snapshot: processSnapshot, context: true }] : []), { snapshot, monitor }];
  };
}
