import { join } from 'node:path';
import { isReset, isSilence, type Reset, type Silence } from '@sysranger/actions';
import { isLogPosition } from '@sysranger/collectors';
import { isStoredMemory } from '@sysranger/evaluator';
import { emptyState, type State } from '@sysranger/pipeline';
import { isHostRecord, STATE_DAMAGED, UsageError } from '@sysranger/protocol';
import { endTrouble, type Log, type ReportTrouble } from '@sysranger/runtime';
import { DirectoryStore, FileJournal, Ledger, type StateFileOptions } from '@sysranger/state';
import type { StateOptions } from './options.ts';
import { checkStateFormat, lockStateFolder, prepareStateFolder, stateFolder } from './state-directory.ts';

/**
 * How many spare files each store keeps for a full disk. A silence, an acknowledgement or a reset uses up one. The
 * host's record is written to its two in turn.
 */
const SPARES = { silences: 64, resets: 8, hosts: 2 };

/** The parts that an operator's commands write while the monitor runs. */
function operatorStores(
  folder: string,
  options: StateFileOptions,
): { silences: DirectoryStore<Silence>; resets: DirectoryStore<Reset> } {
  return {
    silences: new DirectoryStore(join(folder, 'silences'), options, isSilence, SPARES.silences),
    resets: new DirectoryStore(join(folder, 'resets'), options, isReset, SPARES.resets),
  };
}

export function stateFileOptions(readOnly: boolean, reportTrouble: ReportTrouble): StateFileOptions {
  return { readOnly, reportTrouble, endTrouble: readOnly ? undefined : (topic) => endTrouble(reportTrouble, topic) };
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

  const options = stateFileOptions(readOnly, reportTrouble);
  const ledger = async (name: string): Promise<Ledger> =>
    new Ledger(await FileJournal.open(join(folder, name), options));
  const { silences, resets } = operatorStores(folder, options);
  const state: State = {
    silences,
    resets,
    memory: new DirectoryStore(join(folder, 'memory'), options, isStoredMemory),
    tails: new DirectoryStore(join(folder, 'tails'), options, isLogPosition),
    hosts: new DirectoryStore(join(folder, 'hosts'), options, isHostRecord, SPARES.hosts),
    notices: await ledger('notices.ledger'),
    repairs: await ledger('repairs.ledger'),
  };
  // The ledgers come first if there is not room for all.
  silences.reserveSpace();
  resets.reserveSpace();
  return state;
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
  const warned = new Set<string>();
  const reportTrouble: ReportTrouble = (topic, text, cause = text) => {
    if (!STATE_DAMAGED.has(topic)) throw new Error(cause);
    if (!warned.has(text)) log.warn(text);
    warned.add(text);
  };
  if (isForFleet(options)) {
    const [{ openLink }, { fleetStores }] = await Promise.all([import('./connect.ts'), import('@sysranger/fleet')]);
    return fleetStores((await openLink(options, writing ? 'write' : 'read', log)).link, reportTrouble);
  }
  const folder = stateFolder(options.stateDir);
  if (writing) await prepareStateFolder(folder, reportTrouble);
  else checkStateFormat(folder);
  return operatorStores(folder, { readOnly: !writing, reportTrouble, leavesDamage: true });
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
