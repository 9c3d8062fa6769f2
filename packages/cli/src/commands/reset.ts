import { randomUUID } from 'node:crypto';
import { NO_RULE } from '@sysranger/actions';
import { overwrite } from '@sysranger/runtime';
import { openOperatorStores } from '@sysranger/services';
import type { CommonOptions } from '../options.ts';
import { terminal } from '../terminal.ts';
import { whoAmI } from '../who-am-i.ts';

export async function reset(rule: string | undefined, options: CommonOptions): Promise<number> {
  const { host } = options;
  const { resets } = await openOperatorStores(options, true, terminal);
  const key = [rule?.toLowerCase() ?? '*', ...(host ? ['turn', host] : [])].join(' ');
  const request = host ? { rule: NO_RULE, turn: { host, rule } } : { rule };
  await overwrite(resets, key, () => ({ ...request, id: randomUUID(), by: whoAmI(), at: Date.now() }));
  if (host) terminal.info(`if ${host} has a turn${rule ? ` of ${rule}` : ''}, it is freed`);
  else if (rule) terminal.info(`if ${rule} has been stopped, it goes on from its next firing, and its turns are freed`);
  else terminal.info('each rule that has been stopped goes on from its next firing, and every turn is freed');
  return 0;
}
