import type { HistoryRecord } from '@sysranger/actions';
import type { Program } from '@sysranger/grammar';
import { type Log, sleep, systemClock } from '@sysranger/runtime';
import { keepHeapSmall } from '../heap.ts';
import { startMonitor } from '../monitor.ts';
import { startMonitorEndpoint } from '../monitor-endpoint.ts';
import type { RecordOptions } from '../open-recorder.ts';
import type { ServiceOptions } from '../options.ts';
import { protectOrWarn, warnOfPrivileges } from '../privileges.ts';
import { type Service, SHORT_WAITS } from '../service.ts';

export interface RunOptions extends ServiceOptions, RecordOptions {
  /** The file to record snapshots to. */
  record?: string;
}

/** Watches and repairs this host, with the whole pipeline in one process. */
export async function startRun(
  program: Program,
  options: RunOptions,
  log: Log,
  onRecords: (records: HistoryRecord[]) => void,
): Promise<Service> {
  const { dryRun = false, record, duration } = options;
  const workerOnline = keepHeapSmall();
  if (!dryRun) warnOfPrivileges(program, log);
  if (!dryRun) protectOrWarn(program, log);
  const monitor = await startMonitor(program, options, log, {
    onRecords,
    isService: true,
    startEndpoint: startMonitorEndpoint,
    onSnapshot: (one) => recorder?.add(one),
  });
  const { reportTrouble } = monitor.troubles;
  const { openRecorder } = record ? await import('../open-recorder.ts') : {};
  const recorder = record
    ? openRecorder?.(record, { ...options, host: undefined }, log, {
        onFailure: (text) => reportTrouble('recording', text),
        onResume: (text) => reportTrouble('recording resumes', text),
      })
    : undefined;
  await workerOnline();
  monitor.schedule.start(program);
  const recordingEnded = duration ? sleep(systemClock, duration * 1000) : undefined;
  if (!dryRun) void recordingEnded?.then(() => recorder?.close());
  return {
    activity: 'watching',
    reportTrouble,
    // When --duration is over, a dry run ends, since it ran only to record. A live monitor just stops recording.
    finished: dryRun ? recordingEnded : undefined,
    hasFailed: () => recorder?.close() === false,
    async reload(next) {
      await monitor.reload(next);
      monitor.schedule.start(next);
    },
    async stop() {
      const stopped = monitor.stop(SHORT_WAITS);
      recorder?.close();
      if (!(await stopped)) log.info('some notices are still in the outbox, and will go at the next start');
    },
  };
}
