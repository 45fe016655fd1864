import { UsageError } from '../errors.ts';
import { formatTime } from '../text.ts';
import type { TimeSpec } from '../time.ts';
import type { StartChoice } from './job.ts';
import type { End, OpenStream } from './plan.ts';
import type { Beginning } from './progress.ts';

/** A record becomes readable a moment after the arrival time that it is given. */
const SETTLING = 1000;

/** The present by the servers' clocks: rounded down for a start, and up for an end. */
export interface Present {
  readonly start: number;
  readonly end: number;
}

export function presentOf(streams: readonly OpenStream[]): Present {
  const clocks = streams.map(({ stream }) => stream.api.serverClock);
  return {
    start: Math.min(...clocks.map((clock) => clock.atLeast())),
    end: Math.max(...clocks.map((clock) => clock.atMost())) + 1,
  };
}

/** The time that a reading starts or started at, if it has one. */
export function startTimeOf(start: StartChoice | Beginning, now: number): number | undefined {
  if (!('time' in start)) return start.kind === 'latest' ? now : undefined;
  return typeof start.time === 'number' ? start.time : start.time.resolve({ now });
}

/** Throws when `until` is before the start, by more than `tolerance`. */
export function resolveUntil(until: TimeSpec, start: number | undefined, now: number, tolerance = 0): number {
  const time = until.resolve({ now, start });
  if (start === undefined || time + tolerance >= start) return time;
  throw new UsageError(
    `--until ${formatTime(time)} is before the start, ${formatTime(start)}`,
    'Give an earlier start with --from, or a later end, such as --until +10m.',
  );
}

export function endOf(open: OpenStream, until: number, present: Present | undefined, localNow: number): End {
  // All that was written before the present can be read by the time we ask.
  if (present) return { cutoff: Math.min(until, present.end), dueAt: -Infinity };
  return { cutoff: until, dueAt: localNow + until + SETTLING - open.timeline.atLeast(localNow) };
}
