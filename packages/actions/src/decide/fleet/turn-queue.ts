/**
 * The turns of one rule in one group of hosts. A free turn is kept for the host that has waited longest, until that
 * host asks again. No call looks at more than a few hosts, however many wait.
 */
export class TurnQueue {
  readonly holders = new Set<string>();
  /** The waiting hosts for which a turn is being kept. */
  readonly next = new Set<string>();
  /** The others, the one that has waited longest first. */
  readonly behind = new Set<string>();
  /** When `next` was last searched for hosts that have stopped asking. */
  checkedAt = -Infinity;

  get waiting(): number {
    return this.next.size + this.behind.size;
  }

  get first(): string | undefined {
    return this.next.values().next().value ?? this.behind.values().next().value;
  }

  isWaiting(host: string): boolean {
    return this.next.has(host) || this.behind.has(host);
  }

  /** Keeps each free turn for a waiting host. */
  fill(allowed: number): void {
    for (const host of this.behind) {
      if (this.holders.size + this.next.size >= allowed) break;
      this.behind.delete(host);
      this.next.add(host);
    }
  }

  mayTake(host: string, allowed: number): boolean {
    this.fill(allowed);
    const kept = this.next.has(host) ? 0 : this.next.size;
    return this.holders.size + kept < allowed;
  }

  stopWaiting(host: string): void {
    this.next.delete(host);
    this.behind.delete(host);
  }
}
