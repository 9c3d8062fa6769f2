import type { LiveMachine } from '@sysranger/actions';
import type { Keeper } from '@sysranger/collectors';
import { PAST_NOT_KEPT } from '@sysranger/protocol';
import { PastWriter } from '@sysranger/recording/past-writer';
import { type Clock, endTrouble, type Log, type ReportTrouble, within } from '@sysranger/runtime';
import { recordingConverter } from './recording-converter.ts';

/** A disk that hangs does not hold up a stop for longer than this. */
const STOP_WAIT_MS = 3000;

export interface PastKeeper extends Keeper {
  stop(): Promise<void>;
}

/** Connects a schedule to the past in the state directory. */
export async function startPastKeeper(
  folder: string,
  {
    machine,
    clock,
    log,
    reportTrouble,
  }: { machine: LiveMachine; clock: Clock; log: Log; reportTrouble: ReportTrouble },
): Promise<PastKeeper> {
  const toRecorded = await recordingConverter(machine);
  const hasWarned = new Set<string>();
  const writer = new PastWriter(folder, {
    onFailure: (text) => reportTrouble(PAST_NOT_KEPT, text),
    onResume(gap) {
      endTrouble(reportTrouble, PAST_NOT_KEPT);
      if (gap) log.info(`the past is kept again. It has a gap ${gap}.`);
    },
  });
  return {
    keep(observation, limits) {
      for (const recorded of toRecorded(observation)) writer.add(recorded, limits);
    },
    onFailure(collector, text) {
      if (!hasWarned.has(collector)) log.warn(`the past will lack ${collector} snapshots: ${text}`);
      hasWarned.add(collector);
    },
    async stop() {
      await within(clock, STOP_WAIT_MS, writer.flush());
    },
  };
}
