import type { Program } from '@sysranger/grammar';
import { commandOf } from '@sysranger/grammar';
import { describeFileError, requireTrusted, requireTrustedCommand, requireTrustedTest } from '@sysranger/host';
import { InputError } from '@sysranger/protocol';

export function checkOrRefuse(what: string, check: () => void): void {
  try {
    check();
  } catch (error) {
    throw new InputError(`refusing ${what}: ${describeFileError(error)}`);
  }
}

/**
 * Throws if we are root and another user could change a program that the rules name. Each is checked again whenever it
 * is run; checking now reveals the problem at start-up, and not when a repair is needed.
 */
export function requireTrustedPrograms({ collectors, daemons, rulesets, protect, settings: { path } }: Program): void {
  for (const [name, one] of collectors)
    checkOrRefuse(`the collector ${name}`, () =>
      'module' in one ? requireTrusted(one.module) : requireTrustedCommand(one.command, path),
    );
  // What runs as another user may belong to that user, and is checked when the account is looked up, at each restart.
  for (const { name, start, stop, user = 'root' } of daemons.values()) {
    for (const words of user === 'root' ? [start, stop] : [])
      if (words) checkOrRefuse(`the daemon ${name}`, () => requireTrustedCommand(words, path));
  }
  for (const { tests, actions } of [...rulesets.flatMap(({ rules }) => rules), ...protect]) {
    for (const { test, source } of tests)
      if (test.kind === 'command') checkOrRefuse(source, () => requireTrustedTest(test.command, path));
    for (const { action, source } of actions) {
      const words = commandOf(action);
      if (words) checkOrRefuse(source, () => requireTrustedCommand(words, path));
    }
  }
}
