import type { Page, Shard } from '../kinesis/api.ts';
import type { ServiceError } from '../kinesis/service-error.ts';
import type { Origin } from '../record.ts';
import { RecordList } from '../record-list.ts';
import type { Allowance } from './budget.ts';
import type { Cursor } from './cursor.ts';
import type { ShardStats } from './stats.ts';

export interface Batch {
  readonly records: RecordList;
  /** Taken from the allowance. The receiver releases it. */
  readonly heldBytes: number;
  readonly millisBehind: number;
  /** An empty page with zero lag: nothing was left to read at `askedAt`. An empty page alone means nothing. */
  readonly caughtUp: boolean;
  /** Local time at which the call was made, or the subscription opened. */
  readonly askedAt: number;
  /** Present at the end of the shard. Some servers name no children. */
  readonly children: readonly Shard[] | undefined;
}

/** What a source needs to know of the shard that it reads, and what it tells its reader. */
export interface ShardRequest {
  readonly origin: Origin;
  readonly cursor: Cursor;
  readonly allowance: Allowance;
  readonly stats: ShardStats;
  /** Local time at which a listing first showed the shard as closed. */
  readonly closedAt: number | undefined;
  /** Local time from which being caught up would end the reading, so that it is worth asking at once. */
  readonly dueAt: number;
  /** The service has fixed the start. */
  onPositioned(): void;
  onRetry(error: ServiceError): void;
}

/** Polling or fan-out: every record of a shard once and in order, through any fault that can be cured. */
export interface ShardSource {
  read(request: ShardRequest, signal: AbortSignal): AsyncIterable<Batch>;
}

/** A reply that we left in its socket this long may well be dropped. Neither that nor the wait counts as an outage. */
export const LONG_STALL = 10_000;

/** For an end that no page has stated. */
export function endOfShard(askedAt: number): Batch {
  return { records: RecordList.EMPTY, heldBytes: 0, millisBehind: 0, caughtUp: true, askedAt, children: [] };
}

export function toBatch(page: Page, records: RecordList, heldBytes: number, askedAt: number): Batch {
  return {
    records,
    heldBytes,
    millisBehind: page.millisBehind,
    caughtUp: page.records.length === 0 && page.millisBehind === 0,
    askedAt,
    children: page.next === undefined ? page.children : undefined,
  };
}

/** Waits for memory, and shows the shard as paused meanwhile. */
export async function whilePaused(stats: ShardStats, wait: Promise<void>): Promise<void> {
  stats.state = 'paused';
  await wait;
  stats.state = 'reading';
}
