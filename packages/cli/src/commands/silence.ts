import { activeSilences, asSelectable, compileSelector, endSilence, type Selector } from '@sysranger/actions';
import { matchesRuleName, suggest } from '@sysranger/grammar';
import type { Status } from '@sysranger/protocol';
import { InputError, isoTime, jsonLine, plural, UsageError } from '@sysranger/protocol';
import { isForFleet, openOperatorStores, openOverview } from '@sysranger/services';
import type { CommonOptions } from '../options.ts';
import { silenceTable } from '../print-silences.ts';
import { print, terminal } from '../terminal.ts';
import { timeOption } from '../time-option.ts';
import { whoAmI } from '../who-am-i.ts';

type Options = Omit<CommonOptions, 'host'>;

interface AddOptions extends Options, Selector {
  all?: boolean;
  for: number;
  until?: string;
  reason: string;
}

/** A silence with a misspelt selector holds nothing, and would otherwise look the same. */
function describeReach(selector: Selector, { alerts, loadedRules, hosts }: Status): string {
  const { rule, host } = selector;
  if (rule && loadedRules && !loadedRules.some((one) => matchesRuleName(rule, one))) {
    const names = new Set(loadedRules.flatMap(({ ruleset, label }) => [ruleset, ...(label ? [label] : [])]));
    terminal.warn(`there is no rule or ruleset "${rule}", so this silence holds nothing. ${suggest(rule, [...names])}`);
  }
  if (host && hosts.length > 0 && !hosts.some(({ name }) => compileSelector({ host })({ host: name })))
    terminal.warn(`no known host matches "${host}"`);
  return `it matches ${plural(alerts.map(asSelectable).filter(compileSelector(selector)).length, 'open alert')}`;
}

export async function add(options: AddOptions): Promise<number> {
  const { host, rule, instance, all, reason } = options;
  if (!host && !rule && !instance && !all)
    throw new UsageError('say what to silence, with --host, --rule or --instance, or else --all');
  const from = Date.now();
  const until = options.until ? timeOption('--until', options.until, false) : from + options.for * 1000;
  if (until <= from) throw new UsageError(`--until ${options.until} has passed already`);

  // This makes the state directory, if the monitor has not run yet.
  if (!isForFleet(options)) await openOperatorStores(options, true, terminal);
  const { overview } = await openOverview(options, 'write', terminal);
  const added = await overview.addSilence({ host, rule, instance, until, reason, by: whoAmI() });
  const reach = await overview.status().then(
    (status) => describeReach({ host, rule, instance }, status),
    () => 'the open alerts cannot be read',
  );
  print([options.json ? jsonLine(added) : added.id]);
  if (!options.json)
    terminal.info(
      `${reach}; the notices and repairs that it matches are held until ${isoTime(until - (until % 1000))}`,
    );
  return 0;
}

export async function list(options: Options): Promise<number> {
  const now = Date.now();
  const { silences } = await openOperatorStores(options, false, terminal);
  const active = activeSilences(await silences.list(), now);
  if (options.json) print(active.map(jsonLine));
  else if (active.length === 0) terminal.info('no silence is in force');
  else print(silenceTable(active, now));
  return 0;
}

export async function end(ids: string[], options: Options): Promise<number> {
  const { silences } = await openOperatorStores(options, true, terminal);
  const known = await silences.list();
  const unknown = ids.filter((id) => !known.has(id) || known.get(id)?.ended);
  if (unknown.length > 0)
    throw new InputError(
      `there is no silence ${unknown.join(', ')}, so none was ended; "sysranger silence list" shows their ids`,
    );
  for (const id of ids) await endSilence(silences, id, Date.now(), whoAmI());
  return 0;
}
