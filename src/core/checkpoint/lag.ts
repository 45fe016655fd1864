import { Failure } from '../errors.ts';
import type { Stream } from '../kinesis/stream.ts';
import { Allowance, Budget } from '../read/budget.ts';
import { Cursor } from '../read/cursor.ts';
import { openStream } from '../read/open.ts';
import { pollingSource } from '../read/polling.ts';
import type { ShardProgress } from '../read/progress.ts';
import type { ShardRequest } from '../read/source.ts';
import { ShardStats } from '../read/stats.ts';
import type { Runtime } from '../runtime.ts';
import type { SavedStream } from './read-state.ts';

/** The service answers a long quiet stretch with many empty pages, and a close answer is enough. */
const MOST_PAGES = 10;

/** The age of the oldest unread record of each shard that has a position, and 0 where there is none. */
export async function measureLag(
  stream: Stream,
  saved: SavedStream,
  runtime: Runtime,
  signal: AbortSignal,
): Promise<Map<string, number>> {
  const { summary, shards, timeline, rates } = await openStream(stream, runtime.clock, signal);
  if (summary.createdAt !== saved.createdAt) {
    throw new Failure(`Stream ${summary.name} was created anew after the checkpoint`, 'Reset the checkpoint.');
  }
  const source = pollingSource(stream, rates, { pollInterval: 0, maxRecords: 1 }, runtime);
  const lagOf = async (shard: string, progress: ShardProgress): Promise<number> => {
    if (progress.position.kind === 'ended') return 0;
    if (!shards.some(({ id }) => id === shard)) return timeline.atLeast() - progress.through;
    if (progress.position.kind === 'time' && progress.position.time > timeline.atLeast()) return 0;
    const origin = { stream: summary.name, streamArn: summary.arn, shard };
    const request: ShardRequest = {
      origin,
      cursor: new Cursor(progress, false, timeline),
      allowance: new Allowance(new Budget(Infinity, false)),
      stats: new ShardStats(origin, []),
      closedAt: undefined,
      dueAt: -Infinity,
      onPositioned() {},
      onRetry() {},
    };
    let pages = 0;
    for await (const { records, caughtUp, millisBehind } of source.read(request, signal)) {
      if (records[0]) return Math.max(1, stream.api.serverClock.atMost() - records[0].timestamp);
      if (caughtUp || (++pages >= MOST_PAGES && millisBehind > 0)) return millisBehind;
    }
    return 0;
  };
  return new Map(
    await Promise.all(
      [...saved.progress.shards].map(async ([shard, progress]) => [shard, await lagOf(shard, progress)] as const),
    ),
  );
}
