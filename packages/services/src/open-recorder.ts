import { compileSelector } from '@sysranger/actions';
import { suggest } from '@sysranger/grammar';
import { collectorNames, isBuiltIn, plural, type Recorded } from '@sysranger/protocol';
import { Recorder, type RecorderOptions } from '@sysranger/recording';
import type { Log } from '@sysranger/runtime';

export interface RecordOptions {
  collector?: string;
  /** Seconds. */
  duration?: number;
  rotate?: number;
  keep?: number;
  redact?: boolean;
}

export interface OpenRecorder {
  add(record: Recorded): void;
  /** Returns whether the recording holds any snapshot. It is safe to call it twice. */
  close(): boolean;
}

/** Opens a recording. `host` is a pattern for the hosts to record. */
export function openRecorder(
  path: string,
  { collector, host, rotate, keep, redact }: RecordOptions & { host?: string },
  log: Log,
  { onFailure, onResume }: Pick<RecorderOptions, 'onFailure' | 'onResume'>,
): OpenRecorder {
  const collectors = collector
    ?.toLowerCase()
    .split(',')
    .map((name) => name.trim());
  for (const name of collectors?.filter((one) => !isBuiltIn(one)) ?? [])
    log.warn(`"${name}" is no built-in collector, and is taken for a custom one. ${suggest(name, collectorNames)}`);
  const isHost = compileSelector({ host });
  const wanted = ({ snapshot }: Recorded): boolean =>
    isHost(snapshot) && (collectors?.includes(snapshot.collector) ?? true);
  const recorder = new Recorder(path, { wanted, rotate, keep, redact, onFailure, onResume });
  if (recorder.displaced) log.info(`the earlier ${path} is now ${recorder.displaced}`);
  let closed = false;
  return {
    add: (record) => recorder.add(record),
    close() {
      recorder.close();
      const { snapshots } = recorder;
      if (!closed && snapshots > 0) log.info(`recorded ${plural(snapshots, 'snapshot')} to ${path}`);
      else if (!closed) log.warn(`the recording ${path} is empty: no snapshot was recorded in that time`);
      closed = true;
      return snapshots > 0;
    },
  };
}
