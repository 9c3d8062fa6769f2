import { isDeliveredByHost, isRepair, type Program } from '@sysranger/grammar';
import { protectMonitor } from '@sysranger/host';
import type { Log } from '@sysranger/runtime';

export const NOT_ROOT = "this is not root, so repairs and tell reach only this user's own processes and terminals";

/** For `run` and `agent`. It warns only if some ruleset is `urgent`, since the site then counts on the protection. */
export function protectOrWarn({ rulesets }: Program, log: Log): void {
  const refused = protectMonitor();
  if (refused.length > 0 && rulesets.some(({ urgent }) => urgent))
    log.warn(
      `the monitor is not allowed to ${refused.join(', or to ')}, so it may be slow or killed when the host is overloaded`,
    );
}

/** Warns at start-up if the rules may need root and we are not root, so that a failed repair is not the first sign. */
export function warnOfPrivileges({ rulesets }: Program, log: Log): void {
  const repairs = rulesets.some(({ rules }) =>
    rules.some(
      ({ actions, dryrun }) => !dryrun && actions.some(({ action }) => isRepair(action) || isDeliveredByHost(action)),
    ),
  );
  if (repairs && process.geteuid?.() !== 0) log.warn(NOT_ROOT);
}
