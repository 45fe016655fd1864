import { type Clock, sleep } from '../clock.ts';
import type { StreamSummary } from '../kinesis/api.ts';
import type { ServerClock } from '../kinesis/server-clock.ts';

/** A reader at the very edge of retention is given this long to move on before it counts as having fallen off. */
const GRACE = 60_000;

/** One stream's time, by the server's clock: what is now, and what retention has passed. */
export class Timeline {
  constructor(
    private readonly stream: StreamSummary,
    private readonly serverClock: ServerClock,
    private readonly clock: Clock,
    /** Hears that records after this time may have expired unread. It may throw. */
    readonly onGap: (through: number) => void,
  ) {}

  /** Records that arrived before this have expired, or may at any moment. */
  get horizon(): number {
    return this.serverClock.atLeast() - this.stream.retentionMs;
  }

  atLeast(localTime?: number): number {
    return this.serverClock.atLeast(localTime);
  }

  /** The service keeps some records past retention. Having just read one is no sign of a gap. */
  withinRetention(time: number): number {
    return Math.max(time, this.horizon + GRACE);
  }

  /** Whether retention has passed a reader that had read all up to `through`. */
  checkForGap(through: number): boolean {
    if (Math.max(through, this.stream.createdAt) >= this.horizon) return false;
    this.onGap(through);
    return true;
  }

  /** Waits until the server's clock has certainly reached `time`. */
  async reach(time: number, signal: AbortSignal): Promise<void> {
    while (this.atLeast() < time) await sleep(this.clock, time - this.atLeast(), signal);
  }
}
