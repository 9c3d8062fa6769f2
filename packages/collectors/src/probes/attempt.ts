import type { Secret, Service } from '@sysranger/grammar';

/** The monitor could not find out. Any other error of a probe means that the service is down. */
export class CannotProbe extends Error {}

/** One probe of one service. What it finds on the way is kept even if it then fails. */
export interface Attempt {
  service: Service;
  /** Aborts at the deadline, and when the probe is over. That closes all its sockets. */
  signal: AbortSignal;
  /** What it is waiting for, as in "no … within 5s". */
  waitingFor: string;
  /** Where programs are looked for. */
  path?: string;
  status?: number;
  /** Seconds until the first of its certificates expires. */
  expires?: number;
  /**
   * Waits for something that is not the service's doing, such as the lookup of its name. That time is not counted
   * against the service, and if it takes too long the service is unknown. `what` is as for `waitingFor`.
   */
  prepare<T>(what: string, work: () => Promise<T>): Promise<T>;
  /** Says that the service is up, and stops the clock. `seconds` is for a probe that knows the time better. */
  hasSucceeded(seconds?: number): void;
  reveal(secret: Secret): Promise<string>;
}
