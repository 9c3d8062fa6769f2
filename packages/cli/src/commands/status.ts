import { fullHash } from '@sysranger/grammar';
import { jsonLine } from '@sysranger/protocol';
import { openOverview } from '@sysranger/services';
import type { CommonOptions } from '../options.ts';
import { formatStatus } from '../print-status.ts';
import { loadRules } from '../rules-file.ts';
import { print, terminal } from '../terminal.ts';

export async function status(options: CommonOptions & { all?: boolean; rules?: string }): Promise<number> {
  const rules = options.rules ? fullHash(await loadRules(options.rules, 'look')) : undefined;
  const { overview } = await openOverview(options, 'read', terminal, rules);
  const found = { ...(await overview.status()), ...(await overview.watched()) };
  print(options.json ? [jsonLine(found)] : formatStatus(found, options.all ?? false));
  return 0;
}
