import { ruleTitle, type WatchList } from '@sysranger/grammar';
import { isoTime, type OutboxView, RULE_STOPPED, type RuleView, type TurnsView } from '@sysranger/protocol';
import type { Ledger } from '@sysranger/state';
import type { Fired } from './decide/alerts.ts';
import { type ListedRule, listedRules } from './decide/listed-rules.ts';
import { describeDestination } from './deliver/channels/index.ts';
import type { DestinationQueue } from './deliver/queue.ts';
import type { ReportedTrouble } from './deliver/troubles.ts';
import type { Alert } from './model/alert.ts';
import { type Place, type Stop, stopsIn, type Turn, turnsIn, waitersIn } from './model/budgets.ts';

// These functions read a notifier's state from its ledger, or from a copy of it.

const rowsOf = <T>(ledger: Ledger, table: string): T[] => Array.from(ledger.table<T>(table), ([, row]) => row);

export const openAlerts = (ledger: Ledger): Alert[] => rowsOf(ledger, 'alerts');
export const reportedTroubles = (ledger: Ledger): ReportedTrouble[] => rowsOf(ledger, 'troubles');

/** The rules that `killlimit` has stopped, as their hosts have reported them. */
export function stoppedRules(ledger: Ledger): (ReportedTrouble & { rule: string })[] {
  return [...ledger.table<ReportedTrouble>('troubles')].flatMap(([key, trouble]) => {
    const [, topic]: string[] = JSON.parse(key);
    const rule = RULE_STOPPED.nameIn(topic ?? '');
    return rule !== undefined && trouble.endedAt === undefined ? { ...trouble, rule } : [];
  });
}

export function waitingNotices(ledger: Ledger): OutboxView[] {
  return rowsOf<DestinationQueue>(ledger, 'lanes').flatMap(({ destination, letters, pile, clears }): OutboxView[] => {
    const messages = [...letters, clears, pile].filter((message) => message !== undefined);
    if (!messages[0]) return [];
    const digestState = pile?.limited ? 'limited' : 'gathering';
    const counts = messages.flatMap(({ kept, dropped = 0, rest }) => [
      kept - dropped,
      ...rest.map(({ count }) => count),
    ]);
    return [
      {
        to: describeDestination(destination),
        notices: counts.reduce((sum, count) => sum + count, 0),
        since: isoTime(messages[0].at),
        state: letters.length > 0 ? 'unsent' : digestState,
      },
    ];
  });
}

/** The hash of the rules that the notifier has loaded. */
export function rulesInUse(ledger: Ledger): string | undefined {
  return ledger.table<string>('about').get('rules');
}

export function loadedRules(ledger: Ledger): RuleView[] | undefined {
  const counts = ledger.table<Fired>('fired');
  return ledger
    .table<ListedRule[]>('about')
    .get('names')
    ?.map(({ id, collector = null, actions = null, dryrun = false, atmost: _, ...name }) => {
      const { count = 0, at } = counts.get(id ?? '') ?? {};
      return {
        ...name,
        collector,
        actions,
        dryrun,
        fired: id ? count : null,
        lastFired: at === undefined ? null : isoTime(at),
      };
    });
}

export function watchListIn(ledger: Ledger): WatchList {
  return ledger.table<WatchList>('about').get('watched') ?? { rulesets: [], limits: [] };
}

/** The rules that `fleetlimit` has stopped, with those that have since been edited. */
export const fleetStops = (ledger: Ledger): Stop[] => Array.from(stopsIn(ledger), ([, stop]) => stop);

function viewOfHolder({ host, since, commands, unrecovered = {} }: Turn): TurnsView['holders'][number] {
  const [failure] = Object.values(unrecovered);
  let until = 'it is seen to be well';
  if (failure) until = `it is reset, since what follows recovered was not done (${failure})`;
  if (Object.keys(commands).length > 0) until = 'its repair has ended, and it is seen to be well';
  return { host, since: isoTime(since), until };
}

/** Who holds the turns of each rule with `atmost`, and who waits. */
export function turnsInUse(ledger: Ledger): TurnsView[] {
  const rules = new Map(listedRules(ledger)?.map((rule) => [rule.id, rule]));
  const views = new Map<string, TurnsView>();
  const viewFor = ({ rule: id, group, droppedAt }: Place): TurnsView | undefined => {
    const rule = rules.get(id);
    if (!rule?.atmost || droppedAt !== undefined) return undefined;
    const key = JSON.stringify([id, group]);
    const view = views.get(key) ?? { rule: ruleTitle(rule), atmost: rule.atmost, group, holders: [], waiting: [] };
    views.set(key, view);
    return view;
  };
  for (const [, turn] of turnsIn(ledger)) viewFor(turn)?.holders.push(viewOfHolder(turn));
  for (const [, waiter] of waitersIn(ledger))
    viewFor(waiter)?.waiting.push({ host: waiter.host, since: isoTime(waiter.since) });
  return [...views.values()];
}
