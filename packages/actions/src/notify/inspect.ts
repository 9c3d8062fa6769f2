import type { Ledger } from '@sysranger/bus';
import { type Program, programDigest, rulesById } from '@sysranger/grammar';
import type { RuleName } from '@sysranger/protocol';
import { isoTime, type OutboxView } from '@sysranger/protocol';
import { STOPPED_TOPIC } from '../repair/kill-limit.ts';
import type { Alert } from './alerts.ts';
import { describeDestination } from './channels/index.ts';
import type { DestinationQueue } from './queue.ts';
import type { ReportedTrouble } from './troubles.ts';

// These functions read a notifier's state from its ledger, or from a copy of it.

const rowsOf = <T>(ledger: Ledger, table: string): T[] => Array.from(ledger.table<T>(table), ([, row]) => row);

export const openAlerts = (ledger: Ledger): Alert[] => rowsOf(ledger, 'alerts');
export const reportedTroubles = (ledger: Ledger): ReportedTrouble[] => rowsOf(ledger, 'troubles');

/** The rules that `killlimit` has stopped, as their hosts have reported them. */
export function stoppedRules(ledger: Ledger): (ReportedTrouble & { rule: string })[] {
  return [...ledger.table<ReportedTrouble>('troubles')].flatMap(([key, trouble]) => {
    const [, topic]: string[] = JSON.parse(key);
    const isStop = topic?.startsWith(STOPPED_TOPIC) && trouble.endedAt === undefined;
    return isStop && topic ? { ...trouble, rule: topic.slice(STOPPED_TOPIC.length) } : [];
  });
}

export function waitingNotices(ledger: Ledger): OutboxView[] {
  return rowsOf<DestinationQueue>(ledger, 'lanes').flatMap(({ destination, letters, pile, clears }): OutboxView[] => {
    const messages = [...letters, clears, pile].filter((message) => message !== undefined);
    if (!messages[0]) return [];
    const counts = messages.flatMap(({ kept, dropped = 0, rest }) => [
      kept - dropped,
      ...rest.map(({ count }) => count),
    ]);
    return [
      {
        to: describeDestination(destination),
        notices: counts.reduce((sum, count) => sum + count, 0),
        since: isoTime(messages[0].at),
        state: letters.length > 0 ? 'unsent' : pile?.limited ? 'limited' : 'gathering',
      },
    ];
  });
}

/** The hash of the rules that the notifier has loaded. */
export function rulesInUse(ledger: Ledger): string | undefined {
  return ledger.table<string>('about').get('rules');
}

export function storeRulesDigest(ledger: Ledger, program: Program): void {
  const digest = programDigest(program);
  if (rulesInUse(ledger) !== digest) ledger.table<string>('about').set('rules', digest);
  const names = [...rulesById(program).values()].map(({ ruleset, line, label }) => ({ ruleset, line, label }));
  if (JSON.stringify(loadedRules(ledger)) !== JSON.stringify(names)) ledger.table('about').set('names', names);
}

export function loadedRules(ledger: Ledger): RuleName[] | undefined {
  return ledger.table<RuleName[]>('about').get('names');
}
