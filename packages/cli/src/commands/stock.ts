import { stockRules, suggest } from '@sysranger/grammar';
import { InputError } from '@sysranger/protocol';
import { print } from '../terminal.ts';

export async function stock(name: string | undefined): Promise<number> {
  const chosen = Object.entries(stockRules).filter(([one]) => name === undefined || one === name.toLowerCase());
  if (chosen.length === 0)
    throw new InputError(`there are no stock rules "${name}". ${suggest(name ?? '', Object.keys(stockRules))}`);
  print([chosen.map(([one, text]) => `# stock:${one}\n${text.trimEnd()}`).join('\n\n')]);
  return 0;
}
