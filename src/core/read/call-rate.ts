import { type Clock, sleep } from '../clock.ts';

const CALLS_PER_SECOND = 5;

/** The call rates of one stream's shards. They outlast a reader, as a search opens each shard many times. */
export class CallRates {
  readonly #clock: Clock;
  readonly #rates = new Map<string, CallRate>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  of(operation: string, shard: string): CallRate {
    const key = `${operation} ${shard}`;
    const rate = this.#rates.get(key) ?? new CallRate(this.#clock);
    this.#rates.set(key, rate);
    return rate;
  }
}

/** Keeps one kind of call on one shard within the service's five a second. */
class CallRate {
  readonly #clock: Clock;
  /** When the latest calls ended. The service saw each before then, however long it took to get there. */
  readonly #ends: number[] = [];

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  async run<T>(call: () => Promise<T>, signal: AbortSignal): Promise<T> {
    const oldest = this.#ends.at(-CALLS_PER_SECOND);
    const wait = oldest === undefined ? 0 : oldest + 1005 - this.#clock.now();
    if (wait > 0) await sleep(this.#clock, wait, signal);
    try {
      return await call();
    } finally {
      if (this.#ends.push(this.#clock.now()) > CALLS_PER_SECOND) this.#ends.shift();
    }
  }
}
