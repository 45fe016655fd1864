import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { forSeeds, integerBelow, pick, repeats, seededRandom } from '../support/random.ts';
import { StreamName, setUp } from './support.ts';

const hashOf = (key: string) => BigInt(`0x${createHash('md5').update(key).digest('hex')}`);

test('through any reshards and evictions, the newest records are served whole from the shard of their key', () =>
  forSeeds(repeats(20, 0.1), (seed) => {
    const random = seededRandom(seed);
    let evicted = 0;
    const onEviction = (records: number) => {
      evicted += records;
    };
    const maxBytes = pick(random, [20_000, 200_000, Infinity]);
    const { clock, model, call, iterator, get } = setUp({ streams: { orders: 3 }, maxBytes, onEviction });
    const { open } = model.stream(StreamName).shards;
    const written = new Map<string, { key: string; data: string; time: number }>();

    for (let step = 0; step < 300; step++) {
      clock.advance(integerBelow(random, 2));
      if (random() < 0.02) {
        const TargetShardCount = Math.ceil(open.length * (0.5 + random()));
        call('UpdateShardCount', { TargetShardCount, ScalingType: 'UNIFORM_SCALING' });
        expect(open).toHaveLength(TargetShardCount);
      }
      const key = `${pick(random, ['k', '"\\', 'é😀', '\n'])}${step}`;
      const data = String(step).repeat(integerBelow(random, pick(random, [3, 1000])));
      const { SequenceNumber } = call('PutRecord', { PartitionKey: key, Data: btoa(data) });
      written.set(SequenceNumber, { key, data, time: clock.now() });
    }

    let oldestServed = Infinity;
    for (const { ShardId, HashKeyRange } of call('ListShards').Shards) {
      let page = { NextShardIterator: iterator('TRIM_HORIZON', { ShardId }) };
      do {
        page = get(page.NextShardIterator, 1 + integerBelow(random, 20));
        for (const { SequenceNumber, PartitionKey: key, Data, ApproximateArrivalTimestamp } of page.Records) {
          const time = Math.round(ApproximateArrivalTimestamp * 1000);
          expect({ key, data: atob(Data), time }).toEqual(written.get(SequenceNumber));
          expect(
            hashOf(key) >= BigInt(HashKeyRange.StartingHashKey) && hashOf(key) <= BigInt(HashKeyRange.EndingHashKey),
          ).toBe(true);
          written.delete(SequenceNumber);
          oldestServed = Math.min(oldestServed, time);
        }
      } while (page.MillisBehindLatest > 0);
    }
    expect(written.size).toBe(evicted);
    expect(Math.max(...[...written.values()].map(({ time }) => time))).toBeLessThanOrEqual(oldestServed);
    if (maxBytes !== 200_000) expect(evicted > 0).toBe(maxBytes === 20_000);
  }));
