import { UsageError } from '@sysranger/protocol';
import { type RunOptions, startRun } from '@sysranger/services/run';
import type { CommonOptions } from '../options.ts';
import { ActionPrinter } from '../print-records.ts';
import { serve } from '../serve.ts';
import { terminal } from '../terminal.ts';

export function run(file: string, options: CommonOptions & RunOptions): Promise<number> {
  const { json, dryRun = false, record } = options;
  const stray = (['collector', 'duration', 'rotate', 'keep', 'redact'] as const).find((flag) => options[flag]);
  if (stray && !record) throw new UsageError(`--${stray} is for a recording, so give --record as well`);

  const { onRecords } = new ActionPrinter({ json, pretended: dryRun });
  return serve(file, options, (program) => startRun(program, options, terminal, onRecords));
}
