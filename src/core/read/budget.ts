import { Wakeup } from './wakeup.ts';

/**
 * One bound on the bytes that all shards hold, from a reply's admission until its records are written.
 *
 * An ordered merge cannot move until it has a record from every shard, so a full budget would deadlock it. With
 * `ordered`, each shard may therefore always fill its equal share, and one that holds nothing may take any one reply.
 */
export class Budget {
  readonly limit: number;
  readonly ordered: boolean;
  used = 0;
  shards = 0;
  /** Shards with a backlog. They split the budget, so that a thousand idle shards do not slow one busy shard. */
  hungry = 0;
  /** Replies that are left in their sockets, first come first. */
  readonly parked = new Set<Allowance>();

  constructor(limit: number, ordered: boolean) {
    // The shares come on top of what one fast shard has taken already, so the two get half each.
    this.limit = ordered ? limit / 2 : limit;
    this.ordered = ordered;
  }

  wakeNext(): void {
    this.parked.values().next().value?.wake();
  }
}

/** One shard's dealings with the budget. */
export class Allowance {
  readonly #budget: Budget;
  readonly #change = new Wakeup();
  #held = 0;
  #hungry = false;

  constructor(budget: Budget) {
    this.#budget = budget;
    budget.shards++;
    this.hungry = true;
  }

  get held(): number {
    return this.#held;
  }

  set hungry(hungry: boolean) {
    this.#budget.hungry += Number(hungry) - Number(this.#hungry);
    this.#hungry = hungry;
  }

  /** A reply of this size always finds room. Half a share, so that one page is fetched while another is written. */
  get safePageBytes(): number {
    return this.#budget.limit / this.#budget.shards / 2;
  }

  /** The size to aim the next reply at. */
  get pageBytes(): number {
    const { limit, used, hungry } = this.#budget;
    return Math.max(this.safePageBytes, Math.min(limit / Math.max(1, hungry), limit - used) / 2);
  }

  /** Waits until the shard holds at most `bytes`. */
  async drainTo(bytes: number, signal: AbortSignal): Promise<void> {
    while (this.#held > bytes) await this.#change.wait(signal);
  }

  tryTake(bytes: number): boolean {
    const { ordered, parked } = this.#budget;
    const withinShare = ordered && this.#held + bytes <= 2 * this.safePageBytes;
    if (!withinShare && (parked.size > 0 || !this.#fits(bytes))) return false;
    this.#add(bytes);
    return true;
  }

  /**
   * Whether a reply that found no room should be dropped and asked for again, rather than parked. For an ordered merge,
   * parked replies could occupy every connection while the shard that it waits for has none.
   */
  shouldRefuse(bytes: number, couldBeSmaller: boolean): boolean {
    const { ordered, limit } = this.#budget;
    return ordered ? this.#held > 0 || couldBeSmaller : bytes > limit && couldBeSmaller;
  }

  async take(bytes: number, signal: AbortSignal): Promise<void> {
    const budget = this.#budget;
    budget.parked.add(this);
    try {
      while (!this.#mayProceed(bytes)) await this.#change.wait(signal);
      this.#add(bytes);
    } finally {
      budget.parked.delete(this);
      budget.wakeNext();
    }
  }

  release(bytes: number): void {
    this.#add(-bytes);
    this.wake();
    this.#budget.wakeNext();
  }

  wake(): void {
    this.#change.notify();
  }

  /** The shard will fetch no more. What it holds can still be released. */
  close(): void {
    this.hungry = false;
    this.#budget.shards--;
  }

  #mayProceed(bytes: number): boolean {
    const { ordered, used, parked } = this.#budget;
    if (ordered && this.#held === 0) return true;
    return parked.values().next().value === this && (used === 0 || this.#fits(bytes));
  }

  #fits(bytes: number): boolean {
    return this.#budget.used + bytes <= this.#budget.limit;
  }

  #add(bytes: number): void {
    this.#held += bytes;
    this.#budget.used += bytes;
  }
}
