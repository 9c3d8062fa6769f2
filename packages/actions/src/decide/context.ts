import type { Clock, Log } from '@sysranger/runtime';
import type { Committer } from '../history/committer.ts';
import type { NoticeSink } from '../model/notice-sink.ts';
import type { Alerts } from './alerts.ts';
import type { KnownHosts } from './fleet/known-hosts.ts';
import type { LastVerdicts } from './fleet/last-verdicts.ts';
import type { LoadedRules } from './loaded-rules.ts';

/** What the classes of the deciding part share. */
export interface DecisionContext {
  /** Where the notifier itself runs. */
  readonly host: string;
  readonly clock: Clock;
  readonly log: Log;
  /** Repairs are only pretended, so none is `done`, and the store of silences is not written. */
  readonly rehearsal: boolean;
  readonly committer: Committer;
  readonly sink: NoticeSink;
  readonly rules: LoadedRules;
  readonly alerts: Alerts;
  readonly hosts: KnownHosts;
  readonly verdicts: LastVerdicts;
  /** The commands that have not been answered. */
  readonly repairs: { has(id: string): boolean };
}
