import clock from '../../stock/clock.rules';
import disks from '../../stock/disks.rules';
import memory from '../../stock/memory.rules';
import network from '../../stock/network.rules';
import raid from '../../stock/raid.rules';
import sensors from '../../stock/sensors.rules';
import system from '../../stock/system.rules';
import units from '../../stock/units.rules';
import { argument, checkCount, oneOf } from '../catalogue/arguments.ts';
import type { Report, Span } from './diagnostics.ts';
import type { Call, FileSyntax, RulesetSyntax, Text } from './syntax.ts';

export const STOCK_PREFIX = 'stock:';

/** The stock rules are part of the program, so an upgrade renews them wherever it is installed. */
export const stockRules: Record<string, string> = { clock, disks, memory, network, raid, sensors, system, units };

/** The files are written with `mail(MESSAGE, admin)`, and their tests expect `mail`. */
function withNotice(text: string, notice: string): string {
  return text
    .replace(/\bmail\((\w+), admin\)/g, notice === 'log' ? 'log($1)' : `${notice}($1, admin)`)
    .replace(/\b(expect|forbid) mail\b/g, `$1 ${notice}`);
}

/** The names and texts of what `Include(stock:NAME[, notice])` stands for. */
export function readStockInclude(call: Call): [name: string, text: string][] {
  checkCount(call, { usage: 'Include(stock:NAME[, log|mail|page])', takes: [1, 2] });
  const given = argument(call);
  const wanted = oneOf(
    { ...given, text: given.text.slice(STOCK_PREFIX.length) },
    ['*', ...Object.keys(stockRules)],
    'set of stock rules',
  );
  const notice = call.args[1] ? oneOf(call.args[1], ['log', 'mail', 'page'], 'notice for stock rules') : 'mail';
  return Object.entries(stockRules).flatMap(([name, text]) =>
    wanted === '*' || wanted === name ? [[STOCK_PREFIX + name, withNotice(text, notice)]] : [],
  );
}

/** A site's own ruleset or message takes the place of the stock one of its name. A stock test is named after its ruleset. */
export function withoutOverriddenStock(file: FileSyntax, report: Report): FileSyntax {
  const isStock = (span: Span): boolean => report.fileOf(span)?.startsWith(STOCK_PREFIX) ?? false;
  const nameOf = ({ heading }: RulesetSyntax): Text | undefined => heading?.head.args[0];
  const keeps = (names: (Text | undefined)[]): ((name?: Text) => boolean) => {
    const own = new Set(names.flatMap((name) => (name && !isStock(name) ? name.text.toLowerCase() : [])));
    return (name) => !name || !isStock(name) || !own.has(name.text.toLowerCase());
  };
  const keepsRuleset = keeps(file.rulesets.map(nameOf));
  const keepsMessage = keeps(file.messages.map(({ name }) => name));
  return {
    ...file,
    rulesets: file.rulesets.filter((ruleset) => keepsRuleset(nameOf(ruleset))),
    messages: file.messages.filter(({ name }) => keepsMessage(name)),
    tests: file.tests.filter(({ name }) => keepsRuleset(name)),
  };
}
