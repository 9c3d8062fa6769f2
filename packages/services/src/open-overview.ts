import type { Link } from '@sysranger/bus/nats';
import { localOverview } from '@sysranger/overview';
import type { Overview } from '@sysranger/protocol';
import type { Log } from '@sysranger/runtime';
import { enrolledHosts } from './enrolled-hosts.ts';
import type { StateOptions } from './options.ts';
import { isForFleet, openOperatorStores, openState } from './state.ts';
import { existingStateFolder } from './state-directory.ts';

/**
 * Opens the overview of a fleet or a state directory, for `status` and `console`. `rules` is the hash of the rules
 * that the hosts are expected to run.
 */
export async function openOverview(
  options: StateOptions,
  purpose: 'read' | 'write' | 'console',
  log: Log,
  rules?: string,
): Promise<{ overview: Overview; link?: Link }> {
  const { warn } = log;
  if (isForFleet(options)) {
    const [{ openLink }, { fleetOverview }] = await Promise.all([
      import('./connect.ts'),
      import('@sysranger/overview/fleet'),
    ]);
    const { link } = await openLink(options, purpose, log);
    return { link, overview: fleetOverview(link, warn, { rules, enrolled: () => enrolledHosts(options) }) };
  }
  const folder = existingStateFolder(options.stateDir);
  const { silences } = await openOperatorStores(options, purpose !== 'read', log);
  const read = (): ReturnType<typeof openState> => openState(folder, true, (_, text) => warn(text), log);

  const ledger: Parameters<typeof localOverview>[0]['ledger'] = async () => (await read()).notices;
  return {
    overview: localOverview({ folder, silences, rules, warn, ledger, hosts: async () => (await read()).hosts.list() }),
  };
}
