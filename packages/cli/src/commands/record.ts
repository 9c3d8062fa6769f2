import { resolve } from 'node:path';
import {
  errorText,
  InputError,
  MalformedMessage,
  plural,
  type Recorded,
  replayTimeOf,
  UsageError,
} from '@sysranger/protocol';
import { Reassembler, Recordings } from '@sysranger/recording';
import { sleep, systemClock } from '@sysranger/runtime';
import { openRecorder, type RecordOptions } from '@sysranger/services/recorder';
import type { CommonOptions } from '../options.ts';
import { stopSignal } from '../signals.ts';
import { terminal } from '../terminal.ts';
import { type Span, spanOptions } from '../time-option.ts';

type Options = CommonOptions & RecordOptions & { from?: string[]; since?: string; until?: string };

/**
 * Yields the fleet's snapshots. With `since`, it starts with those stored since then, and the duration counts from
 * then.
 */
async function* fromFleet(
  options: Options,
  { since, until }: Span,
  stopping: AbortController,
): AsyncGenerator<Recorded> {
  const [{ openLink }, { describeStreams, follow, STREAMS, unpack }] = await Promise.all([
    import('@sysranger/services/connect'),
    import('@sysranger/bus/nats'),
  ]);
  const probe = await openLink(options, 'write', terminal);
  await describeStreams(probe.link); // Fails at once on a wrong address or key. Later outages are waited out.
  await probe.link.close();
  const { link } = await openLink(options, 'recorder', terminal);
  const end = options.duration ? (since ?? Date.now()) + options.duration * 1000 : (until ?? Infinity);
  let caughtUp = since === undefined;
  const stopIfDone = (): void => {
    if (caughtUp && Date.now() >= end) stopping.abort();
  };
  void sleep(systemClock, end - Date.now() + 1).then(stopIfDone);

  const reassembler = new Reassembler();
  const messages = follow(link, {
    stream: STREAMS.observations,
    after: since === undefined ? 'now' : new Date(since),
    signal: stopping.signal,
    onStart(waiting) {
      terminal.info('recording the fleet');
      caughtUp ||= waiting === 0;
      stopIfDone();
    },
    onLoss: (count) => terminal.warn(`${plural(count, 'batch', 'batches')} passed the stream's retention unread`),
  });
  for await (const message of messages) {
    const heard = message.time.getTime();
    if (since !== undefined && heard > end) break;
    try {
      const snapshot = reassembler.add(unpack('observations', message));
      if (snapshot) yield { snapshot, heard };
    } catch (error) {
      if (!(error instanceof MalformedMessage)) throw error;
      terminal.warn(`a message on ${message.subject} is left out: ${errorText(error)}`);
    }
    caughtUp ||= message.info.pending === 0;
    stopIfDone();
  }
  if (reassembler.incomplete)
    terminal.warn(`${plural(reassembler.incomplete, 'snapshot')} came only in part, and were left out`);
  await link.close();
}

async function* fromFiles(
  paths: string[],
  { since, until = Infinity }: Span,
  duration = Infinity,
): AsyncGenerator<Recorded> {
  let start = since;
  for await (const record of new Recordings(paths, terminal.warn)) {
    start ??= replayTimeOf(record);
    if (replayTimeOf(record) >= start && replayTimeOf(record) <= Math.min(until, start + duration * 1000)) yield record;
  }
}

export async function record(path: string, options: Options): Promise<number> {
  const { nats, from, duration } = options;
  if (!nats === !from)
    throw new UsageError('give --nats for a fleet or --from for other recordings; for this host, use "run --record"');
  if (from?.some((source) => resolve(source) === resolve(path)))
    throw new UsageError('--from cannot be the file that is being written');
  const span = spanOptions(options);
  if (nats && options.until && !options.since)
    throw new UsageError('with --nats, --until ends what --since begins; to record from now on, use --duration');
  const stopping = new AbortController();
  void stopSignal().then(() => stopping.abort());
  let failure: string | undefined;
  const recorder = openRecorder(path, options, terminal, {
    onFailure(text) {
      failure = text;
      // Files can be read again later, but a fleet goes on.
      if (from) stopping.abort();
      else terminal.warn(text);
    },
    onResume: terminal.warn,
  });
  try {
    for await (const one of from ? fromFiles(from, span, duration) : fromFleet(options, span, stopping)) {
      recorder.add(one);
      if (stopping.signal.aborted) break;
    }
  } finally {
    recorder.close();
  }
  if (failure && from) throw new InputError(failure);
  return recorder.close() && !failure ? 0 : 1;
}
