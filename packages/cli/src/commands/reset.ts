import { randomUUID } from 'node:crypto';
import { openOperatorStores } from '@sysranger/services';
import type { CommonOptions } from '../options.ts';
import { terminal } from '../terminal.ts';
import { whoAmI } from '../who-am-i.ts';

export async function reset(rule: string | undefined, options: CommonOptions): Promise<number> {
  const { resets } = await openOperatorStores(options, true, terminal);
  const key = rule?.toLowerCase() ?? '*';
  await resets.put(
    key,
    { rule, id: randomUUID(), by: whoAmI(), at: Date.now() },
    (await resets.get(key))?.revision ?? 0,
  );
  terminal.info(
    `${rule ? `if killlimit has stopped ${rule}, it` : 'each rule that killlimit has stopped'} may signal again from its next firing`,
  );
  return 0;
}
