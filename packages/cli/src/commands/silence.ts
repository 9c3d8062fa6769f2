import { activeSilences, asSelectable, compileSelector, endSilence, type Selector } from '@sysranger/actions';
import { matchesRuleName, readOptionFilter, readSilenceStart, suggest } from '@sysranger/grammar';
import type { SilenceRequest, SilenceView, Status } from '@sysranger/protocol';
import { errorText, howToEndBlock, InputError, isoTime, jsonLine, plural, UsageError } from '@sysranger/protocol';
import { isForFleet, openOperatorStores, openOverview } from '@sysranger/services';
import type { CommonOptions } from '../options.ts';
import { silenceTable } from '../print-silences.ts';
import { print, terminal } from '../terminal.ts';
import { timeOption } from '../time-option.ts';
import { whoAmI } from '../who-am-i.ts';

type Options = Omit<CommonOptions, 'host'>;

interface AddOptions extends Options, Selector {
  option?: string[];
  all?: boolean;
  repairs?: boolean;
  from?: string;
  for: number;
  until?: string;
  reason: string;
}

const toSecond = (time: number): string => isoTime(time - (time % 1000));

/** A silence with a misspelt selector holds nothing, and would otherwise look the same. */
function describeReach(selector: SilenceRequest, { alerts, loadedRules, hosts }: Status): string {
  const { rule, host } = selector;
  if (rule && loadedRules && !loadedRules.some((one) => matchesRuleName(rule, one))) {
    const names = new Set(loadedRules.flatMap(({ ruleset, label }) => [ruleset, ...(label ? [label] : [])]));
    terminal.warn(`there is no rule or ruleset "${rule}", so this silence holds nothing. ${suggest(rule, [...names])}`);
  }
  if (host && hosts.length > 0 && !hosts.some(({ name }) => compileSelector({ host })({ host: name })))
    terminal.warn(`no known host matches "${host}"`);
  return `it matches ${plural(alerts.map(asSelectable).filter(compileSelector(selector)).length, 'open alert')}`;
}

function readOptions(texts: string[] = []): string[] {
  return texts.map((text) => {
    const filter = readOptionFilter(text);
    if (filter) return filter;
    throw new UsageError(`--option takes NAME=VALUE or NAME, such as rack=a, and "${text}" is neither`);
  });
}

function readPeriod(options: AddOptions, now: number): { from: number; until: number } {
  const start = options.from === undefined ? { from: now } : readSilenceStart(options.from, now);
  if ('problem' in start) throw new UsageError(`--from ${start.problem}`);
  const { from } = start;
  const until = options.until ? timeOption('--until', options.until, false, from) : from + options.for * 1000;
  if (until > from) return { from, until };
  throw new UsageError(`--until ${options.until} ${until <= now ? 'has passed already' : 'is not after --from'}`);
}

export async function add(options: AddOptions): Promise<number> {
  const { host, rule, instance, all, reason, repairs: repairsOnly } = options;
  const wanted = readOptions(options.option);
  if (!host && !rule && !instance && wanted.length === 0 && !all)
    throw new UsageError('say what to silence, with --host, --option, --rule or --instance, or else --all');
  const now = Date.now();
  const { from, until } = readPeriod(options, now);
  const request = { host, options: wanted, rule, instance, repairsOnly, from, until, reason, by: whoAmI() };

  // This makes the state directory, if the monitor has not run yet.
  if (!isForFleet(options)) await openOperatorStores(options, true, terminal);
  const { overview } = await openOverview(options, 'write', terminal);
  const added = await overview.addSilence(request);
  const reach = await overview.status().then(
    (status) => describeReach(request, status),
    () => 'the open alerts cannot be read',
  );
  print([options.json ? jsonLine(added) : added.id]);
  const held = repairsOnly ? 'repairs' : 'notices and repairs';
  const period = `${added.pending ? `from ${toSecond(from)} ` : ''}until ${toSecond(until)}`;
  if (!options.json) terminal.info(`${reach}; the ${held} that it matches are held ${period}`);
  return 0;
}

/** The `Silence` blocks of the rules that the monitor has loaded. */
async function loadedBlocks(options: Options): Promise<SilenceView[]> {
  try {
    const { overview } = await openOverview(options, 'read', terminal);
    return (await overview.status()).silences.filter(({ block }) => block);
  } catch (error) {
    terminal.warn(`the Silence blocks of the rules cannot be read: ${errorText(error)}`);
    return [];
  }
}

export async function list(options: Options): Promise<number> {
  const now = Date.now();
  const { silences } = await openOperatorStores(options, false, terminal);
  const all = [...activeSilences(await silences.list(), now), ...(await loadedBlocks(options))];
  if (options.json) print(all.map(jsonLine));
  else if (all.length === 0) terminal.info('no silence is in force');
  else print(silenceTable(all, now));
  return 0;
}

export async function end(ids: string[], options: Options): Promise<number> {
  const { silences } = await openOperatorStores(options, true, terminal);
  const known = await silences.list();
  const unknown = ids.filter((id) => !known.has(id) || known.get(id)?.ended);
  if (unknown.length > 0) {
    const aboutBlock = howToEndBlock(await loadedBlocks(options), unknown);
    throw new InputError(
      aboutBlock
        ? `no silence was ended: ${aboutBlock}`
        : `there is no silence ${unknown.join(', ')}, so none was ended; "sysranger silence list" shows their ids`,
    );
  }
  for (const id of ids) await endSilence(silences, id, Date.now(), whoAmI());
  return 0;
}
