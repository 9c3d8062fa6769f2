import type { RepairAction } from '@sysranger/grammar';
import { kill } from './kill.ts';
import type { RepairKind } from './kind.ts';
import { nice } from './nice.ts';
import { restart } from './restart.ts';
import { run } from './run.ts';
import { signal } from './signal.ts';
import { throttle } from './throttle.ts';

/** The type requires an entry here for each repair in the catalogue. */
const kinds: { [Kind in RepairAction['kind']]: RepairKind<Kind> } = { nice, kill, signal, throttle, restart, run };

export function repairKindOf({ kind }: RepairAction): RepairKind<RepairAction['kind']> {
  return kinds[kind] as RepairKind<RepairAction['kind']>;
}
