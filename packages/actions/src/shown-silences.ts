import type { Silence, SilenceView } from '@sysranger/protocol';
import type { Ledger } from '@sysranger/state';
import { listedBlocks } from './decide/listed-rules.ts';
import type { Alert } from './model/alert.ts';
import { viewOfBlock } from './operator/silence-blocks.ts';
import { activeSilences, silencerOf } from './operator/silences.ts';

// What `status` and the console show of silences. The blocks are those of the rules that the notifier has loaded.

/** The operators' silences, and then the `Silence` blocks. */
export function shownSilences(ledger: Ledger, silences: ReadonlyMap<string, Silence>, now: number): SilenceView[] {
  return [...activeSilences(silences, now), ...(listedBlocks(ledger) ?? []).map(viewOfBlock)];
}

/** Tells whether an alert's notices are held now. `hostTime` gives the time by a host's own clock. */
export function silencedAlerts(
  ledger: Ledger,
  silences: ReadonlyMap<string, Silence>,
  now: number,
  hostTime: (host: string) => number,
): (alert: Alert) => boolean {
  const silencer = silencerOf(silences, now, (host) => now - hostTime(host), listedBlocks(ledger));
  return (alert) => silencer({ ...alert, ruleId: alert.rule, values: { name: alert.name } }) !== undefined;
}
