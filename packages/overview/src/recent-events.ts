import { belongsToAlert } from '@sysranger/actions';
import type { EventQuery, EventView } from '@sysranger/protocol';

const MAX_KEPT = 5000;

/**
 * The newest events of the history, without those held as repeats. Events of the `mcons` action, which make up the
 * console's feed, also have a list of their own, so that other events cannot push them out.
 */
export class RecentEvents {
  private readonly all: EventView[] = [];
  private readonly feed: EventView[] = [];

  add(event: EventView): void {
    if (event.held === 'repeat' || ('again' in event && event.again)) return;
    for (const list of event.action === 'mcons' ? [this.all, this.feed] : [this.all]) {
      list.push(event);
      if (list.length > MAX_KEPT * 1.2) list.splice(0, list.length - MAX_KEPT);
    }
  }

  async load(events: AsyncIterable<EventView>): Promise<this> {
    for await (const event of events) this.add(event);
    return this;
  }

  find({ host, action, alert, find, limit }: EventQuery): EventView[] {
    const text = find?.toLowerCase();
    const hasText = ({ values = {}, ...rest }: EventView): boolean =>
      !text || [...Object.values(rest), ...Object.values(values)].join('\n').toLowerCase().includes(text);
    return (action === 'mcons' ? this.feed : this.all)
      .filter((event) => (!host || event.host === host) && (!action || event.action === action) && hasText(event))
      .filter((event) => !alert || belongsToAlert(event, alert))
      .slice(-limit)
      .reverse();
  }
}
