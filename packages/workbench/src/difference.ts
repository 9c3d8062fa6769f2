import { type ActionRecord, customText, type HistoryRecord, isActionRecord } from '@sysranger/actions';
import type { Program } from '@sysranger/grammar';
import { RuleIndex } from './rule-index.ts';

export interface Change {
  change: 'removed' | 'added';
  record: ActionRecord;
}

/** Compares what two programs do, and not how they are written: names, lines and spelling make no difference. */
export class Difference {
  private readonly indexes: [RuleIndex, RuleIndex];

  constructor(before: Program, after: Program) {
    this.indexes = [new RuleIndex(before), new RuleIndex(after)];
  }

  /** Compares the two programs' records for one snapshot. Actions held as repeats do nothing, and so are ignored. */
  between(before: readonly HistoryRecord[], after: readonly HistoryRecord[]): Change[] {
    const old = this.effects(before, this.indexes[0]);
    const fresh = this.effects(after, this.indexes[1]);
    const onlyIn = (change: Change['change'], own: typeof old, other: typeof old): Change[] =>
      [...own].flatMap(([effect, records]) =>
        records.slice(other.get(effect)?.length ?? 0).map((record) => ({ change, record })),
      );
    return [...onlyIn('removed', old, fresh), ...onlyIn('added', fresh, old)];
  }

  private effects(records: readonly HistoryRecord[], index: RuleIndex): Map<string, ActionRecord[]> {
    const effects = new Map<string, ActionRecord[]>();
    for (const record of records.filter(isActionRecord).filter(({ held }) => held !== 'repeat')) {
      const what = record.text === undefined || record.action === 'mcons' ? index.find(record)?.action : record.action;
      const effect = JSON.stringify([record.instance, what, record.to?.toSorted(), customText(record), record.held]);
      effects.set(effect, [...(effects.get(effect) ?? []), record]);
    }
    return effects;
  }
}
