import { sleep, systemClock } from '@sysranger/runtime';
import { keepHeapSmall } from '../heap.ts';
import { SHORT_WAITS, startMonitor } from '../monitor.ts';
import { startMonitorEndpoint } from '../monitor-endpoint.ts';
import type { RecordOptions } from '../open-recorder.ts';
import type { CommonOptions } from '../options.ts';
import { ActionPrinter } from '../print-records.ts';
import { warnOfPrivileges } from '../privileges.ts';
import { serve } from '../serve.ts';
import { terminal } from '../terminal.ts';
import { usageError } from '../usage-error.ts';

export function run(file: string, options: CommonOptions & RecordOptions & { record?: string }): Promise<number> {
  const { json, dryRun = false, record, duration } = options;
  const stray = (['collector', 'duration', 'rotate', 'keep', 'redact'] as const).find((flag) => options[flag]);
  if (stray && !record) throw usageError(`--${stray} is for a recording, so give --record as well`);

  return serve(file, dryRun, async (program) => {
    keepHeapSmall();
    if (!dryRun) warnOfPrivileges(program);
    const { onRecords } = new ActionPrinter({ json, pretended: dryRun });
    const monitor = await startMonitor(program, options, {
      onRecords,
      tap: startMonitorEndpoint,
      onSnapshot: (one) => recorder?.add(one),
    });
    const { reportTrouble } = monitor.troubles;
    const { openRecorder } = record ? await import('../open-recorder.ts') : {};
    const recorder = record
      ? openRecorder?.(record, { ...options, host: undefined }, (text) => reportTrouble('recording', text))
      : undefined;
    monitor.schedule.start(program);
    const over = duration ? sleep(systemClock, duration * 1000) : undefined;
    if (!dryRun) void over?.then(() => recorder?.close());
    return {
      activity: 'watching',
      reportTrouble,
      // A dry run is there for its recording. A live monitor goes on without it.
      finished: dryRun ? over : undefined,
      async reload(next) {
        await monitor.reload(next);
        monitor.schedule.start(next);
      },
      async stop() {
        const stopped = monitor.stop(SHORT_WAITS);
        recorder?.close();
        if (!(await stopped)) terminal.info('some notices are still in the outbox, and will go at the next start');
      },
    };
  });
}
