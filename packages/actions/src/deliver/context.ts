import type { Program } from '@sysranger/grammar';
import type { Clock, Log } from '@sysranger/runtime';
import type { Committer } from '../history/committer.ts';

/** What the classes of the delivering part share. */
export interface DeliveryContext {
  /** Where the notifier itself runs. */
  readonly host: string;
  readonly clock: Clock;
  readonly log: Log;
  readonly committer: Committer;
  /** A reload replaces it, so it must be read at each use. */
  program: Program;
}
