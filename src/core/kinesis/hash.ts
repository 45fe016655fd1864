import { createHash } from 'node:crypto';
import type { Shard } from './api.ts';

/** The number of hash keys: they run from 0 to one less than this. */
export const HASH_SPACE = 1n << 128n;

/** Where Kinesis places a partition key. */
export function hashOfKey(key: string): bigint {
  return BigInt(`0x${createHash('md5').update(key).digest('hex')}`);
}

export function holdsHash(shard: Pick<Shard, 'startHash' | 'endHash'>, hash: bigint): boolean {
  return shard.startHash <= hash && hash <= shard.endHash;
}
