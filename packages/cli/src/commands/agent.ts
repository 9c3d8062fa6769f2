import { jsonLine, printable } from '@sysranger/protocol';
import { type AgentOptions, type RepairAttempt, startAgent } from '@sysranger/services/agent';
import type { CommonOptions } from '../options.ts';
import { ActionPrinter } from '../print-records.ts';
import { serve } from '../serve.ts';
import { print, terminal } from '../terminal.ts';

export function agent(file: string, options: CommonOptions & AgentOptions): Promise<number> {
  const onAttempt = (attempt: RepairAttempt): void => {
    const { rule, instance, outcome, detail } = attempt;
    print([options.json ? jsonLine(attempt) : printable(`${rule}: ${instance}: ${outcome}: ${detail}`)]);
  };
  const { onRecords } = new ActionPrinter({ json: options.json, pretended: true, marked: true });
  return serve(file, options, (program) => startAgent(program, options, terminal, onAttempt, onRecords));
}
