import { formatRecord, type HistoryRecord, isActionRecord } from '@sysranger/actions';
import { jsonLine, plural } from '@sysranger/protocol';
import { print } from './terminal.ts';

/** Prints the actions that the rules call for, and counts them. */
export class ActionPrinter {
  actions = 0;
  held = 0;

  /**
   * Plain output leaves out actions held as repeats unless `repeats` is set, since an open alert makes one every cycle.
   * `marked` adds `"rehearsal": true` to JSON lines, for output that mixes real and pretended actions.
   */
  constructor(private readonly style: { json?: boolean; pretended: boolean; repeats?: boolean; marked?: boolean }) {}

  readonly onRecords = (records: HistoryRecord[]): void => {
    const { json, pretended, repeats, marked } = this.style;
    const actions = records.filter(isActionRecord);
    this.actions += actions.length;
    this.held += actions.filter(({ held }) => held).length;
    if (json) print(actions.map(({ values: _, again: __, ...action }) => jsonLine({ ...action, rehearsal: marked })));
    else
      print(
        actions
          .filter(({ held, again }) => repeats || (held !== 'repeat' && !again))
          .map((action) => formatRecord(action, pretended)),
      );
  };

  summary(): string {
    return `${plural(this.actions, 'action')}${this.held ? `, ${this.held} of them held` : ''}`;
  }
}
