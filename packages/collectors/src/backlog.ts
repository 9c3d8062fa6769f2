/** An item that is preferred goes first, unless another has been left over for more snapshots than this. */
const HEAD_START = 10;

/** Remembers what snapshots had no time for, so that the next one goes on there and does not begin from the start. */
export class Backlog {
  /** By name: how many snapshots in a row have left it over. */
  private waits = new Map<string, number>();

  /**
   * Works through the items until there is no time left, and returns those that are left over. It always does at least
   * one. The sort is stable, so the order is the given one while there is time for all.
   */
  async work<T>(
    items: T[],
    describe: (item: T) => { name: string; isPreferred: boolean },
    hasTime: () => boolean,
    perform: (item: T) => Promise<void>,
  ): Promise<T[]> {
    const queue = items
      .map((item) => {
        const { name, isPreferred } = describe(item);
        const wait = this.waits.get(name) ?? 0;
        return { item, name, wait, priority: isPreferred ? wait + HEAD_START : wait };
      })
      .sort((a, b) => b.priority - a.priority);
    let done = 0;
    for (const { item } of queue) {
      if (done > 0 && !hasTime()) break;
      await perform(item);
      done++;
    }
    const left = queue.slice(done);
    this.waits = new Map(left.map(({ name, wait }) => [name, wait + 1]));
    return left.map(({ item }) => item);
  }
}
