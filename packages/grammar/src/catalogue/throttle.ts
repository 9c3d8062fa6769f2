import { hasProcesses } from '@sysranger/protocol';
import { Mistake, suggest } from '../parse/diagnostics.ts';
import type { Call, Text } from '../parse/syntax.ts';
import { units } from '../program/units.ts';
import { readDuration, readInteger, readQuantity } from './arguments.ts';
import { actionEntry } from './entry.ts';
import { OWNED_COLLECTORS } from './selections.ts';

/** `cpu` is in per cent of one core, `share` in per cent of an ordinary user's weight, and `memory` in bytes. */
export type ThrottleLimits = Partial<Record<'cpu' | 'share' | 'memory' | 'tasks', number>>;

const DEFAULT_SECONDS = 30 * 60;
const EXAMPLE = 'throttle(cpu=200%, share=10%, memory=8G, tasks=500, for=30m)';

function readPercent(name: string, given: Text, most: number): number {
  const value = readQuantity(name, 'percent', given);
  // cpu=2 was probably meant as two cores, and would leave the user a fiftieth of one.
  if (!given.text.endsWith('%'))
    throw new Mistake(given, `${name} needs a per cent sign`, `Write, for example, ${EXAMPLE}. 100% is one core.`);
  if (value >= 1 && value <= most) return Math.round(value);
  throw new Mistake(given, `${name} cannot be ${given.text}`, `Write from 1% to ${most}%.`);
}

function readMemory(given: Text): number {
  const bytes = readQuantity('memory', 'size', given);
  if (bytes >= 2 ** 20) return Math.round(bytes);
  throw new Mistake(given, `${given.text} is too little memory`, 'Write a size with its unit, such as 8G.');
}

const readers: Record<keyof ThrottleLimits | 'for', (given: Text) => number> = {
  cpu: (given) => readPercent('cpu', given, 1_000_000),
  share: (given) => readPercent('share', given, 100),
  memory: readMemory,
  tasks: (given) => readInteger('tasks', given, 1, 2 ** 22),
  for: (given) => readDuration('for', given, 1),
};

function readThrottle(call: Call): { limits: ThrottleLimits; seconds: number } {
  const found: ThrottleLimits & { for?: number } = {};
  for (const given of call.args) {
    const [, word, text = ''] = /^([^=]*?)\s*=\s*(.*)$/s.exec(given.text) ?? [];
    if (word === undefined) throw new Mistake(given, 'a limit needs a name', `Write, for example, ${EXAMPLE}.`);
    const name = word.toLowerCase() as keyof typeof readers;
    if (!Object.hasOwn(readers, name))
      throw new Mistake(given, `throttle has no "${word}"`, suggest(name, Object.keys(readers)));
    if (name in found) throw new Mistake(given, `this throttle already has its ${name}`, 'Remove one of the two.');
    found[name] = readers[name]({ ...given, text });
  }
  const { for: seconds = DEFAULT_SECONDS, ...limits } = found;
  if (Object.keys(limits).length === 0)
    throw new Mistake(call, 'this throttle limits nothing', 'Add at least one of cpu, share, memory and tasks.');
  return { limits, seconds };
}

/** The limits as a rule would write them. */
export function formatLimits({ cpu, share, memory, tasks }: ThrottleLimits): string {
  const parts = [
    cpu && `cpu=${cpu}%`,
    share && `share=${share}%`,
    memory && `memory=${units.size.format(memory)}`,
    tasks && `tasks=${tasks}`,
  ];
  return parts.filter(Boolean).join(', ');
}

export const throttle = actionEntry({
  group: 'repair',
  usage: 'throttle(limit=value…[, for=30m])',
  takes: [1, Infinity],
  help: "Limits the `cpu`, `share`, `memory` or `tasks` of the instance's user, through systemd, until `for` after the last firing.",
  collectors: OWNED_COLLECTORS.filter(hasProcesses),
  read: (call) => ({ kind: 'throttle', ...readThrottle(call) }),
});
