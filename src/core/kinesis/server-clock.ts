import type { Clock } from '../clock.ts';

/** How fast two healthy clocks may drift apart. */
const DRIFT = 1e-4;

/**
 * The service's time, from `Date` headers. A header has whole seconds only, so the answer is a range, which narrows
 * as replies come in. Before the first reply it is the local time.
 */
export class ServerClock {
  readonly #clock: Clock;
  #lowOffset = 0;
  #highOffset = 0;
  #observedAt: number | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Takes the `Date` of a reply that has just arrived, to a request sent at local time `sentAt`. */
  observe(date: number, sentAt: number): void {
    const now = this.#clock.now();
    const low = date - now;
    const high = date + 1000 - sentAt;
    const slack = this.#observedAt === undefined ? Infinity : (now - this.#observedAt) * DRIFT;
    const narrowLow = Math.max(low, this.#lowOffset - slack);
    const narrowHigh = Math.min(high, this.#highOffset + slack);
    // Ranges that do not overlap mean that a clock was set, or that this machine slept.
    const agrees = narrowLow <= narrowHigh;
    this.#lowOffset = agrees ? narrowLow : low;
    this.#highOffset = agrees ? narrowHigh : high;
    this.#observedAt = now;
  }

  /** The service's clock showed at least this at the given local time. */
  atLeast(localTime: number = this.#clock.now()): number {
    return Math.floor(localTime + this.#lowOffset);
  }

  /** The service's clock showed at most this at the given local time. */
  atMost(localTime: number = this.#clock.now()): number {
    return Math.ceil(localTime + this.#highOffset);
  }
}
