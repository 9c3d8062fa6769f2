import { isDeliveredByHost, isRepair, type Program } from '@sysranger/grammar';
import type { Log } from '@sysranger/runtime';

export const NOT_ROOT = "this is not root, so repairs and tell reach only this user's own processes and terminals";

/** Said at the start, so that it is not first learnt from a repair that fails. */
export function warnOfPrivileges({ rulesets }: Program, log: Log): void {
  const repairs = rulesets.some(({ rules }) =>
    rules.some(
      ({ actions, dryrun }) => !dryrun && actions.some(({ action }) => isRepair(action) || isDeliveredByHost(action)),
    ),
  );
  if (repairs && process.geteuid?.() !== 0) log.warn(NOT_ROOT);
}
