import { userInfo } from 'node:os';
import { activeSilences, addSilence, type Selector } from '@sysranger/actions';
import { InputError, isoTime, jsonLine, UsageError } from '@sysranger/protocol';
import { openOperatorStores } from '@sysranger/services';
import type { CommonOptions } from '../options.ts';
import { silenceTable } from '../print-status.ts';
import { print, terminal } from '../terminal.ts';
import { timeOption } from '../time-option.ts';

type Options = Omit<CommonOptions, 'host'>;

interface AddOptions extends Options, Selector {
  all?: boolean;
  for: number;
  until?: string;
  reason: string;
}

function whoAmI(): string {
  try {
    return process.env.SUDO_USER || userInfo().username;
  } catch {
    return String(process.getuid?.()); // A uid with no account, as in a container.
  }
}

export async function add(options: AddOptions): Promise<number> {
  const { host, rule, instance, all, reason } = options;
  if (!host && !rule && !instance && !all)
    throw new UsageError('say what to silence, with --host, --rule or --instance, or else --all');
  const from = Date.now();
  const until = options.until ? timeOption('--until', options.until, false) : from + options.for * 1000;
  if (until <= from) throw new UsageError(`--until ${options.until} has passed already`);

  const { silences } = await openOperatorStores(options, true, terminal);
  const added = await addSilence(silences, { host, rule, instance, until, reason, by: whoAmI() }, from);
  print([options.json ? jsonLine(added) : added.id]);
  if (!options.json) terminal.info(`notices and repairs are held until ${isoTime(until - (until % 1000))}`);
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
  const unknown = ids.filter((id) => !known.has(id));
  if (unknown.length > 0)
    throw new InputError(
      `there is no silence ${unknown.join(', ')}, so none was ended; "sysranger silence list" shows their ids`,
    );
  for (const id of ids) await silences.delete(id);
  return 0;
}
