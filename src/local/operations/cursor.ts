import { invalidArgument } from '../api-error.ts';
import { oneOf } from '../input.ts';
import type { Shard } from '../shard.ts';
import type { Stream } from '../stream.ts';
import type { Body, Json } from '../wire.ts';
import type { World } from '../world.ts';
import type { Call } from './call.ts';
import { hashKeyRange } from './list-shards.ts';

export const MOST_RECORDS_A_PAGE = 10_000;

export const startType = oneOf('AT_SEQUENCE_NUMBER', 'AFTER_SEQUENCE_NUMBER', 'TRIM_HORIZON', 'LATEST', 'AT_TIMESTAMP');

export interface Start {
  readonly type: ReturnType<typeof startType>;
  readonly sequence: string | undefined;
  readonly time: number | undefined;
}

/** A reader's place in a shard, by polling or by subscription. */
export interface Cursor {
  readonly record: number;
  /** The empty pages still to come before any records. */
  readonly emptyPages: number;
}

export interface Page {
  readonly records: Body;
  readonly size: number;
  readonly millisBehind: number;
  /** Absent at the end of the shard, where there are `children` instead. */
  readonly next: Cursor | undefined;
  readonly children: Json[] | undefined;
}

function recordAtTime(call: Call, shard: Shard, time: number | undefined): number {
  if (time === undefined) throw invalidArgument('Must specify a timestamp for the type AT_TIMESTAMP.');
  if (time <= call.now) return shard.log.firstSince(time);
  throw invalidArgument(
    'The timestampInMillis parameter cannot be greater than the currentTimestampInMillis. ' +
      `timestampInMillis: ${time}, currentTimestampInMillis: ${Math.floor(call.now)}`,
  );
}

function firstRecord(call: Call, stream: Stream, shard: Shard, { type, sequence, time }: Start): number {
  if (type.endsWith('SEQUENCE_NUMBER') !== (sequence !== undefined)) {
    throw invalidArgument(
      'Must either specify (1) AT_SEQUENCE_NUMBER or AFTER_SEQUENCE_NUMBER and a sequence number, ' +
        `or (2) another type and no sequence number. Request specified ${type}.`,
    );
  }
  if (type === 'AT_TIMESTAMP') return recordAtTime(call, shard, time);
  if (sequence === undefined) return type === 'LATEST' ? shard.log.end : shard.log.first;
  const record = shard.locate(sequence, type === 'AT_SEQUENCE_NUMBER' ? 'at' : 'after');
  if (record !== undefined) return record;
  throw invalidArgument(
    `StartingSequenceNumber ${sequence} used in ${call.operation} on shard ${shard.id} in stream ` +
      `${call.label(stream)} is invalid because it did not come from this shard.`,
  );
}

export function openCursor(call: Call, stream: Stream, shard: Shard, start: Start): Cursor {
  return { record: firstRecord(call, stream, shard, start), emptyPages: call.world.settings.emptyPages };
}

function describeChild(child: Shard): Json {
  return { HashKeyRange: hashKeyRange(child), ParentShards: child.parents.map(({ id }) => id), ShardId: child.id };
}

export function readPage(
  { clock, random, settings }: World,
  stream: Stream,
  shard: Shard,
  cursor: Cursor,
  limit: { readonly records: number; readonly bytes: number },
): Page {
  const { log, counters } = shard;
  const now = clock.now();
  stream.trim(shard, now);
  const from = Math.max(cursor.record, log.first);
  const withheld = cursor.emptyPages > 0 || (settings.emptyPageRate > 0 && random() < settings.emptyPageRate);
  const to = withheld ? from : log.endOfPage(from, limit.records, limit.bytes);
  const caughtUp = to === log.end;
  const ended = caughtUp && !shard.open;
  counters.reads++;
  counters.recordsServed += to - from;
  return {
    records: log.json(from, to),
    size: log.sizeOf(from, to),
    // Zero means caught up, so it is never the lag of a reader with records left.
    millisBehind: caughtUp ? 0 : Math.max(1, Math.floor(now - log.timeOf(Math.max(from, to - 1)))),
    next: ended ? undefined : { record: to, emptyPages: caughtUp ? 0 : Math.max(0, cursor.emptyPages - 1) },
    children: ended ? shard.children.map(describeChild) : undefined,
  };
}
