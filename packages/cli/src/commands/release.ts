import { printable } from '@sysranger/protocol';
import { releaseUser } from '@sysranger/services';
import type { CommonOptions } from '../options.ts';
import { terminal } from '../terminal.ts';
import { whoAmI } from '../who-am-i.ts';

export async function release(user: string, options: CommonOptions): Promise<number> {
  const { lifted, waiting } = await releaseUser(user, { ...options, by: whoAmI() }, terminal);
  for (const { host, rules } of lifted)
    terminal.info(
      printable(
        `${user} is no longer throttled on ${host}. If ${rules.join(' or ')} fires again, so will the throttle; a silence prevents that`,
      ),
    );
  for (const { host } of waiting)
    terminal.error(
      printable(`${host} has not yet lifted the throttle of ${user}; it will once it hears of the release`),
    );
  return waiting.length > 0 ? 1 : 0;
}
