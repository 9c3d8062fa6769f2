import { startNotifier } from '@sysranger/services/notifier';
import type { CommonOptions } from '../options.ts';
import { ActionPrinter } from '../print-records.ts';
import { serve } from '../serve.ts';
import { terminal } from '../terminal.ts';

export function notifier(file: string, options: CommonOptions): Promise<number> {
  const { json } = options;
  const live = new ActionPrinter({ json, pretended: false });
  const rehearsed = new ActionPrinter({ json, pretended: true, marked: true });
  return serve(file, options, (program) =>
    startNotifier(program, options, terminal, (records, pretended) =>
      (pretended ? rehearsed : live).onRecords(records),
    ),
  );
}
