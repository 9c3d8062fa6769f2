import { compileSelector } from '@sysranger/actions';
import { suggest } from '@sysranger/grammar';
import { collectorNames, isBuiltIn, plural, type Recorded } from '@sysranger/protocol';
import { Recorder } from '@sysranger/recording';
import type { Log } from '@sysranger/runtime';

export interface RecordOptions {
  collector?: string;
  /** Seconds. */
  duration?: number;
  rotate?: number;
  keep?: number;
  redact?: boolean;
}

/** Opens a recording. `host` is a pattern for the hosts to record. It is safe to call `close` twice. */
export function openRecorder(
  path: string,
  { collector, host, rotate, keep, redact }: RecordOptions & { host?: string },
  log: Log,
  onFailure: (text: string) => void,
): { add(record: Recorded): void; close(): void } {
  const collectors = collector
    ?.toLowerCase()
    .split(',')
    .map((name) => name.trim());
  for (const name of collectors?.filter((one) => !isBuiltIn(one)) ?? [])
    log.warn(`"${name}" is no built-in collector, and is taken for a custom one. ${suggest(name, collectorNames)}`);
  const isHost = compileSelector({ host });
  const wanted = ({ snapshot }: Recorded): boolean =>
    isHost(snapshot) && (collectors?.includes(snapshot.collector) ?? true);
  const recorder = new Recorder(path, { wanted, rotate, keep, redact, onFailure });
  if (recorder.displaced) log.info(`the earlier ${path} is now ${recorder.displaced}`);
  let closed = false;
  return {
    add: (record) => recorder.add(record),
    close() {
      recorder.close();
      if (!closed) log.info(`recorded ${plural(recorder.snapshots, 'snapshot')} to ${path}`);
      closed = true;
    },
  };
}
