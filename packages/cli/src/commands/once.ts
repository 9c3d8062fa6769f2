import { type CollectorName, collectorNames, descriptionOf, plural } from '@sysranger/protocol';
import { SHORT_WAITS } from '@sysranger/services';
import { startMonitor } from '@sysranger/services/monitor';
import type { CommonOptions } from '../options.ts';
import { ActionPrinter } from '../print-records.ts';
import { loadRules } from '../rules-file.ts';
import { stopSignal } from '../signals.ts';
import { terminal } from '../terminal.ts';

/**
 * Each repair and each message has a deadline of its own. The wait for a long queue of messages is limited as well,
 * since the next run from cron will send the rest.
 */
const LONG_WAITS = { repairs: Number.POSITIVE_INFINITY, messages: 5 * 60_000 };

export async function once(file: string, options: CommonOptions): Promise<number> {
  const { json, heartbeat, dryRun = false } = options;
  const program = await loadRules(file);
  const stopped = stopSignal();
  const printer = new ActionPrinter({ json, pretended: dryRun, repeats: dryRun });
  const seen = new Map<CollectorName, number>();
  const monitor = await startMonitor(program, options, terminal, {
    onRecords: printer.onRecords,
    onSnapshot: ({ snapshot, context }) => context || seen.set(snapshot.collector, snapshot.instances.length),
  });

  const cycle = monitor.schedule.once(program).then((collected) => monitor.idle().then(() => collected));
  const collected = await Promise.race([cycle, stopped]);
  const delivered = await monitor.stop(typeof collected === 'boolean' ? LONG_WAITS : SHORT_WAITS);

  if (!delivered)
    terminal.error(
      'some notices could not be sent; unless they were refused for good, they are kept, and the next run will try them again',
    );
  // Cron mails any output, so the summary is printed only on a terminal or in a dry run.
  if (!json && (dryRun || process.stderr.isTTY)) {
    const counts = [...new Set([...collectorNames, ...seen.keys()])]
      .filter((name) => seen.has(name))
      .map((name) =>
        plural(
          seen.get(name) ?? 0,
          !program.collectors.has(name) ? name : `${name} instance`,
          descriptionOf(name).plural,
        ),
      );
    terminal.info(
      `looked at ${counts.join(', ') || 'nothing'}: ${printer.summary()}${dryRun ? '. This was a dry run, so nothing was done.' : ''}`,
    );
  }
  const succeeded = collected === true && delivered;
  if (succeeded && heartbeat && !dryRun) {
    const { ping } = await import('@sysranger/console');
    const failure = await ping(heartbeat);
    if (failure) terminal.warn(`the heartbeat failed: ${failure}`);
  }
  return succeeded ? 0 : 1;
}
