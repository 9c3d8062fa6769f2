import type { Heading } from './snapshot.ts';
import type { Watched } from './views.ts';

/** What is known of a host. This is a stored format. A fleet writes it when it changes, not at each report. */
export interface HostRecord extends Pick<Heading, 'at' | 'every' | 'facts'> {
  /** The hash of its agent's rules. */
  rules: string;
  /** How long the host has not reported, in seconds. It is 0 until a report is overdue. */
  silent: number;
  /** When the host sent the heading that `at`, `every` and `facts` come from, by the notifier's clock. */
  heardAt: number;
  /** Only on a host that is in no fleet. A fleet reads this from the snapshots on the bus. */
  seen?: Pick<Watched, 'watched' | 'users'>;
  /** An operator has asked for it to be forgotten. */
  retired?: boolean;
}

export function isHostRecord(value: unknown): boolean {
  const { at, silent, heardAt, rules, facts } = (value ?? {}) as Partial<HostRecord>;
  return [at, silent, heardAt].every(Number.isFinite) && typeof rules === 'string' && facts instanceof Object;
}
