import { join } from 'node:path';
import { isReset, isSilence } from '@sysranger/actions';
import { DirectoryStore, FileJournal, Ledger, type StateFileOptions } from '@sysranger/bus';
import { isLogPosition } from '@sysranger/collectors';
import { isStoredMemory } from '@sysranger/evaluator';
import { emptyState, type State } from '@sysranger/pipeline';
import { isHostRecord, UsageError } from '@sysranger/protocol';
import type { Log, ReportTrouble } from '@sysranger/runtime';
import type { StateOptions } from './options.ts';
import { checkStateFormat, lockStateFolder, prepareStateFolder, stateFolder } from './state-directory.ts';

/** The parts that an operator's commands write while the monitor runs. */
function operatorStores(folder: string, options: StateFileOptions): Pick<State, 'silences' | 'resets'> {
  return {
    silences: new DirectoryStore(join(folder, 'silences'), options, isSilence),
    resets: new DirectoryStore(join(folder, 'resets'), options, isReset),
  };
}

/** A dry run starts from the live state, needs no lock, and writes nothing. */
export async function openState(
  folder: string,
  readOnly: boolean,
  reportTrouble: ReportTrouble,
  log: Log,
): Promise<State> {
  if (readOnly) checkStateFormat(folder);
  else if (await prepareStateFolder(folder, reportTrouble)) lockStateFolder(folder, log.warn);
  else return emptyState();

  const options = { readOnly, reportTrouble };
  const ledger = async (name: string): Promise<Ledger> =>
    new Ledger(await FileJournal.open(join(folder, name), options));
  return {
    ...operatorStores(folder, options),
    memory: new DirectoryStore(join(folder, 'memory'), options, isStoredMemory),
    tails: new DirectoryStore(join(folder, 'tails'), options, isLogPosition),
    hosts: new DirectoryStore(join(folder, 'hosts'), options, isHostRecord),
    notices: await ledger('notices.ledger'),
    repairs: await ledger('repairs.ledger'),
  };
}

/**
 * Opens the stores for `silence` and `reset`, on this host or in a fleet. A failed write throws, since these commands
 * achieve nothing unless their change is stored.
 */
export async function openOperatorStores(
  options: StateOptions,
  writing: boolean,
  log: Log,
): Promise<Pick<State, 'silences' | 'resets'>> {
  const reportTrouble: ReportTrouble = (topic, text) => {
    if (topic.startsWith('damaged')) log.warn(text);
    else throw new Error(text.replace(/\. State is kept.*/, ''));
  };
  if (isForFleet(options)) {
    const [{ openLink }, { fleetStores }] = await Promise.all([import('./connect.ts'), import('@sysranger/fleet')]);
    return fleetStores((await openLink(options, writing ? 'write' : 'read', log)).link, reportTrouble);
  }
  const folder = stateFolder(options.stateDir);
  if (writing) await prepareStateFolder(folder, reportTrouble);
  else checkStateFormat(folder);
  return operatorStores(folder, { readOnly: !writing, reportTrouble });
}

/**
 * Whether the options name a fleet. Ambiguous ones are refused, so that a silence that was meant for the fleet does not
 * end up on this host unnoticed.
 */
export function isForFleet({ nats, creds, tlsCa, fleet, jsDomain, stateDir }: StateOptions): boolean {
  if (nats && stateDir) throw new UsageError('give --nats for a fleet or --state-dir for one host, but not both');
  if (!nats && (creds || tlsCa)) throw new UsageError('credentials are for a fleet, so give --nats as well');
  if (!nats && (fleet || jsDomain))
    throw new UsageError('--fleet and --js-domain are for a bus, so give --nats as well');
  return nats !== undefined;
}
