import type { Program } from '@sysranger/grammar';
import type { ReportTrouble } from '@sysranger/runtime';

/** A long-running role that has been started with some rules. */
export interface Service {
  /** What it is doing, such as "watching". */
  activity: string;
  /** Resolves if its work is done, and rejects if it cannot go on. */
  finished?: Promise<void>;
  reportTrouble: ReportTrouble;
  /** In a fleet: why it cannot do its work now, if it cannot. */
  problem?(): string | undefined;
  /** After `stop`: whether it has failed to do what it was asked to. */
  hasFailed?(): boolean;
  reload(program: Program): Promise<void>;
  stop(): Promise<void>;
}

/** The milliseconds that a service which is stopping waits for repairs to end, and for messages to be delivered. */
export interface StopWaits {
  repairs: number;
  messages: number;
}

/** Long enough for a kill with the default grace, and for a mail server that is answering. */
export const SHORT_WAITS: StopWaits = { repairs: 12_000, messages: 3000 };
