import { shorten } from './text.ts';
import type { Instance } from './values.ts';

// The field `top` holds JSON: an array of processes, each with only the fields that a notice shows.

/** How many processes a notice lists. `top` has this many of the busiest, and as many of the largest. */
export const TOP_ROWS = 5;
const MAX_COMMAND_LENGTH = 120;

/** The few with the most of a field, found without sorting them all. */
function mostOf(processes: readonly Instance[], field: 'cpu' | 'size'): Instance[] {
  const best: Instance[] = [];
  let least = 0;
  for (const one of processes) {
    if (!(Number(one[field]) > least)) continue;
    best.push(one);
    best.sort((a, b) => Number(b[field]) - Number(a[field])).splice(TOP_ROWS);
    if (best.length === TOP_ROWS) least = Number(best.at(-1)?.[field]);
  }
  return best;
}

export function formatTop(processes: readonly Instance[]): string {
  const chosen = new Set([...mostOf(processes, 'cpu'), ...mostOf(processes, 'size')]);
  return JSON.stringify(
    Array.from(chosen, ({ pid, user, name, cmd, cpu, size }) => ({
      pid,
      user,
      name,
      cmd: cmd && shorten(String(cmd), MAX_COMMAND_LENGTH),
      cpu,
      size,
    })),
  );
}

/** What cannot be read counts as no processes, since it may come from a faulty host or a hand-written recording. */
export function parseTop(text: string | null | undefined): Instance[] {
  try {
    const processes: unknown = JSON.parse(text ?? '[]');
    return Array.isArray(processes) ? processes.filter((one) => Number.isInteger(one?.pid)) : [];
  } catch {
    return [];
  }
}
