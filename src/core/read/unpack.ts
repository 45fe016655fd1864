import { unpackAggregate } from '../codec/kpl.ts';
import type { Shard } from '../kinesis/api.ts';
import { hashOfKey, holdsHash } from '../kinesis/hash.ts';
import { StreamRecord } from '../record.ts';

/** Replaces each KPL aggregate by the records inside it. Gives the same array when there is none. */
export function unpackAll(records: StreamRecord[], onAggregate?: (inner: StreamRecord[]) => void): StreamRecord[] {
  if (!records.some((record) => record.mayBeAggregate)) return records;
  const unpacked: StreamRecord[] = [];
  for (const record of records) {
    const inner = record.mayBeAggregate ? unpack(record) : undefined;
    if (inner) {
      onAggregate?.(inner);
      for (const each of inner) unpacked.push(each);
    } else unpacked.push(record);
  }
  return unpacked;
}

function unpack(outer: StreamRecord): StreamRecord[] | undefined {
  const entries = unpackAggregate(outer.data);
  if (!entries?.length) return undefined;
  return entries.map(({ key, hashKey, data }, index) => {
    const record = new StreamRecord(outer.origin, outer.sequence, outer.timestamp, key, data);
    record.subSequence = index;
    record.hashKey = hashKey;
    return record;
  });
}

/** Hashing every key would halve the speed, and a stale shard map shows at the start of a new shard. */
const KEYS_CHECKED_IN_FULL = 2000;

/** Spots aggregates that a producer put in the wrong shard: all the keys of the first few, then one key of each. */
export function misplacementCheck(shard: Shard): (inner: StreamRecord[]) => boolean {
  let checked = 0;
  const isMisplaced = ({ key, hashKey }: StreamRecord): boolean =>
    !holdsHash(shard, hashKey !== undefined && /^\d{1,39}$/.test(hashKey) ? BigInt(hashKey) : hashOfKey(key ?? ''));
  return (inner) => {
    const sample = checked < KEYS_CHECKED_IN_FULL ? inner : inner.slice(-1);
    checked += sample.length;
    return sample.some(isMisplaced);
  };
}
