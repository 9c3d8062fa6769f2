import { startEvaluator } from '@sysranger/services/evaluator';
import type { CommonOptions } from '../options.ts';
import { serve } from '../serve.ts';
import { terminal } from '../terminal.ts';

export function evaluator(file: string, options: CommonOptions): Promise<number> {
  if (options.dryRun)
    terminal.warn('--dry-run changes nothing in an evaluator, which never acts; give it to agents or notifiers');
  return serve(file, { ...options, dryRun: false }, (program) => startEvaluator(program, options, terminal));
}
