import type { WatchList } from '@sysranger/grammar';
import { isoTime, type OutboxView, RULE_STOPPED, type RuleView } from '@sysranger/protocol';
import type { Ledger } from '@sysranger/state';
import type { Fired } from './decide/alerts.ts';
import type { ListedRule } from './decide/listed-rules.ts';
import { describeDestination } from './deliver/channels/index.ts';
import type { DestinationQueue } from './deliver/queue.ts';
import type { ReportedTrouble } from './deliver/troubles.ts';
import type { Alert } from './model/alert.ts';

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
    ?.map(({ id, collector = null, actions = null, dryrun = false, ...name }) => {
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
