import type { EventQuery, EventView } from '@sysranger/protocol';

const MOST_KEPT = 5000;

/** The end of the history, without repeats. What `mcons` writes is kept apart, so that nothing else pushes it out. */
export class RecentEvents {
  private readonly all: EventView[] = [];
  private readonly feed: EventView[] = [];

  add(event: EventView): void {
    if (event.held === 'repeat') return;
    for (const list of event.action === 'mcons' ? [this.all, this.feed] : [this.all])
      if (list.push(event) > MOST_KEPT * 1.2) list.splice(0, list.length - MOST_KEPT);
  }

  async load(events: AsyncIterable<EventView>): Promise<this> {
    for await (const event of events) this.add(event);
    return this;
  }

  find({ host, action, find, limit }: EventQuery): EventView[] {
    const text = find?.toLowerCase();
    const hasText = ({ values = {}, ...rest }: EventView): boolean =>
      !text || [...Object.values(rest), ...Object.values(values)].join('\n').toLowerCase().includes(text);
    return (action === 'mcons' ? this.feed : this.all)
      .filter((event) => (!host || event.host === host) && (!action || event.action === action) && hasText(event))
      .slice(-limit)
      .reverse();
  }
}
