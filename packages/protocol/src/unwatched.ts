import type { Undecided } from './messages.ts';

// A verdict also says which alerts are unwatched: their fault is still there, but an exemption keeps their rule from
// firing. The schema has no field for that, and a notifier of release 0.2.0 could not read a new one. So each is listed
// as undecided twice: under its rule's id, which keeps it open in such a notifier, and under an id that no rule has.

const PREFIX = ' unwatched ';

export function asUndecided({ rule, keys }: Undecided): Undecided[] {
  return [
    { rule, keys },
    { rule: PREFIX + rule, keys },
  ];
}

export function unwatchedIn(undecided: Undecided[]): Undecided[] {
  return undecided.flatMap(({ rule, keys }) =>
    rule.startsWith(PREFIX) ? { rule: rule.slice(PREFIX.length), keys } : [],
  );
}
