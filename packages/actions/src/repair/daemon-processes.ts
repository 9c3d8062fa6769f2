import { type Daemon, fieldsOfTest, identityOf } from '@sysranger/grammar';
import { findDaemon, type Host, type NamedProcess } from '@sysranger/host';

/** The processes that a `Daemon` block selects at this moment. */
export function processesOf(host: Host, daemon: Daemon): Promise<NamedProcess[]> {
  return findDaemon(host, identityOf(daemon), new Set(daemon.selections.flatMap(fieldsOfTest)));
}
