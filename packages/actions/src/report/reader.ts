import { descriptionOf } from '@sysranger/protocol';
import type { ActionContext } from './action-context.ts';

/** Whom a notice is worded for. */
export interface Reader {
  /** Set if the reader is an ordinary user of the host, and not one of those who look after it. */
  user?: string;
}

/** Whether the notice is about the reader's own processes or files. */
export function isOwner({ user }: Reader, { rule, firing }: ActionContext): boolean {
  const { ownerField } = descriptionOf(rule.kind);
  return user !== undefined && ownerField !== undefined && firing.values[ownerField] === user;
}
