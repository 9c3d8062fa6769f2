import { collectorKinds, descriptionOf, isCollectorName } from '@sysranger/protocol';
import { argument, checkCount, literal, oneOf, readDuration } from '../catalogue/arguments.ts';
import { readWords } from '../catalogue/commands.ts';
import { Mistake, type Report } from '../parse/diagnostics.ts';
import type { BlockSyntax, Call } from '../parse/syntax.ts';
import type { CustomCollector, OutputFormat } from '../program/program.ts';
import { readName } from './block-name.ts';

const FORMATS: OutputFormat[] = ['json', 'nagios', 'prometheus', 'status'];
const DEFAULT_TIMEOUT = 10;
/** Most plugins give up after 10 seconds of their own, and must then have time to say CRITICAL. */
const DEFAULT_PLUGIN_TIMEOUT = 30;
/** Every collector is abandoned after a minute, so a custom collector's own timeout must be shorter than that. */
export const LONGEST_TIMEOUT = 55;

type Parts = Partial<{ command: string[]; format: OutputFormat; module: string; timeout: number }>;

function readPart(name: string, call: Call, report: Report): Parts {
  checkCount(call, { usage: `${name}(…)`, takes: [1, name === 'command' ? Infinity : 1] });
  const given = argument(call);
  if (name === 'command') return { command: readWords(call, report) };
  if (name === 'format') return { format: oneOf(given, FORMATS, 'format') as OutputFormat };
  if (name === 'module') return { module: report.resolve(given, literal(given)) };
  const timeout = readDuration('timeout', given, 0.1);
  if (timeout > LONGEST_TIMEOUT)
    throw new Mistake(given, 'this is too long for a collector', `Write ${LONGEST_TIMEOUT}s or less.`);
  return { timeout };
}

function checkCollector({ head, calls }: BlockSyntax, report: Report): CustomCollector {
  const parts: Parts = {};
  for (const call of calls.filter(({ broken }) => !broken)) {
    report.attempt(() => {
      const name = oneOf(call.word, ['command', 'format', 'module', 'timeout'], 'part of a Collector called');
      if (name in parts) throw new Mistake(call, `this collector already has its ${name}`, 'Remove one of the two.');
      Object.assign(parts, readPart(name, call, report));
    });
  }
  const has = (name: string): boolean => calls.some(({ word }) => word.text.toLowerCase() === name);
  if (has('command') === has('module') || (has('module') && has('format')))
    report.error(
      head,
      'a collector has either a command or a module',
      'Write command(…) format(json), or module(./x.mjs).',
    );
  const {
    command = [],
    format = 'json',
    module,
    timeout = format === 'nagios' ? DEFAULT_PLUGIN_TIMEOUT : DEFAULT_TIMEOUT,
  } = parts;
  return module ? { module, timeout } : { command, format, timeout };
}

export function checkCollectors(blocks: BlockSyntax[], report: Report): Map<string, CustomCollector> {
  const collectors = new Map<string, CustomCollector>();
  const taken = new Map<string, Call>();
  for (const block of blocks) {
    const name = readName(block.head, taken, report)?.toLowerCase();
    if (name && collectorKinds.some((kind) => kind === name && !descriptionOf(kind).overridable))
      report.error(block.head, `${name} is the name of a built-in collector`, 'Choose another.');
    else if (name && !isCollectorName(name))
      report.error(
        block.head,
        'this cannot be the name of a collector',
        'Begin with a letter, and use up to 64 letters, digits, "_" and "-".',
      );
    else if (name) collectors.set(name, checkCollector(block, report));
  }
  return collectors;
}
