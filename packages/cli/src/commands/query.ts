import { checkQuery, countsHosts, type Logic, suggest } from '@sysranger/grammar';
import {
  collectorNames,
  descriptionOf,
  InputError,
  isBuiltIn,
  isoTime,
  kindOf,
  plural,
  type Snapshot,
  UsageError,
} from '@sysranger/protocol';
import { Query } from '@sysranger/workbench';
import { observeNow } from '../observe-now.ts';
import { openPast } from '../open-past.ts';
import type { CommonOptions } from '../options.ts';
import { Progress } from '../progress.ts';
import { RowPrinter } from '../row-printer.ts';
import { NO_RULES, showDiagnostics } from '../rules-file.ts';
import { drained, terminal } from '../terminal.ts';
import { momentOption, spanOptions } from '../time-option.ts';

interface QueryOptions extends CommonOptions {
  at?: string;
  since?: string;
  until?: string;
  fields?: string;
  by?: string;
  sort?: string;
  limit?: number;
  csv?: boolean;
}

const progress = new Progress();

function warn(text: string): void {
  progress.clear();
  terminal.warn(text);
}

function readTests(collector: string, text: string): Logic | undefined {
  if (text.trim() === '') return undefined;
  const { logic, diagnostics } = checkQuery(collector, text);
  showDiagnostics('tests', { diagnostics });
  if (!logic) throw new UsageError('the tests cannot be used');
  return logic;
}

/** A query runs no command and probes no service, so the present is open only to collectors that need no rules. */
async function* fromNow(collector: string, query: Query, options: QueryOptions): AsyncGenerator<Snapshot> {
  if (!isBuiltIn(collector) || descriptionOf(collector).namedOnly)
    throw new UsageError(
      `only rules can say what to collect for "${collector}"; use --at for the past, or "sysranger collect --rules"`,
    );
  const named = query.named.map(({ name }) => name);
  const { snapshot, failure } = await observeNow(collector, NO_RULES, options, named);
  yield snapshot;
  if (failure) throw failure;
}

async function* fromPast(collector: string, options: QueryOptions): AsyncGenerator<Snapshot> {
  const { since = 0, until = Infinity } = spanOptions(options);
  const moment = options.at ? momentOption(options.at) : undefined;
  const past = await openPast(options, warn);
  const collectors = new Set([collector]);
  if (moment !== undefined) {
    for (const { snapshot } of await past.at(moment, collectors)) {
      terminal.info(`${snapshot.host}, at ${isoTime(snapshot.at)}`);
      yield snapshot;
    }
    return;
  }
  let count = 0;
  try {
    for await (const { snapshot, context } of past.read({ since, until, collectors })) {
      progress.show(++count, snapshot.at, past.progress);
      if (!context) yield snapshot;
    }
  } finally {
    progress.clear();
  }
}

export async function query(name: string, tests: string[], options: QueryOptions): Promise<number> {
  const collector = name.toLowerCase();
  const { at, since, until, json, csv, by, sort, limit } = options;
  if (until && !since) throw new UsageError('--until ends what --since begins; for one moment, use --at');
  if (countsHosts({ kind: kindOf(collector) })) throw new UsageError(`one host has no ${collector} snapshots`);
  const hint = isBuiltIn(collector) ? '' : ` "${name}" is no built-in collector. ${suggest(collector, collectorNames)}`;
  const logic = readTests(collector, tests.join(' '));
  const usual = descriptionOf(collector).queryFields;
  const asked = new Query({ collector, logic, fields: options.fields?.split(','), usual, by, sort, limit });
  const printer = new RowPrinter(collector, asked, { json, csv, withTime: since !== undefined });
  let partial = 0;
  try {
    for await (const snapshot of at || since ? fromPast(collector, options) : fromNow(collector, asked, options)) {
      if (snapshot.facts.cut) partial++;
      const rows = asked.add(snapshot);
      if (rows.length > 0 && process.stdout.isTTY) progress.clear();
      printer.add(rows);
      if (asked.isComplete || !(await drained())) break;
    }
  } catch (error) {
    if (error instanceof InputError && hint) error.message = `${error.message.replace(/\.$/, '')}.${hint}`;
    throw error;
  } finally {
    printer.add(asked.end());
    if (printer.count > 0) printer.end();
  }
  if (printer.count === 0) printer.end();
  const { count, tests: undecided } = asked.undecided;
  if (partial > 0) warn(`some instances could not be read in ${plural(partial, 'snapshot')}, and may be missing`);
  if (count > 0)
    warn(
      `${plural(count, 'instance')} left out: the value for ${[...undecided].join(' or ')} is unknown, or was not collected`,
    );
  else if (printer.count === 0) terminal.info('no instance passes');
  return printer.count === 0 && count > 0 ? 1 : 0;
}
