// How fast `shardcat local` takes and serves records, to clients that do next to nothing.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { moveReplies, post } from './support/bare-client.js';
import { recordData } from './support/records.js';
import { table } from './support/report.js';
import { STREAM as StreamName, withServer } from './support/server.js';

const BATCH = 500;
const WRITERS = 4;

async function put({ url }, records) {
  const Records = Array.from({ length: BATCH }, (_, index) => ({
    Data: btoa(recordData(index, 200)),
    PartitionKey: `key-${index}`,
  }));
  const body = Buffer.from(JSON.stringify({ StreamName, Records }));
  let left = records / BATCH;
  const writer = async () => {
    while (left-- > 0) await once((await post(url, 'PutRecords', body)).resume(), 'end');
  };
  await Promise.all(Array.from({ length: WRITERS }, writer));
}

async function subscribe({ url, call }) {
  const { StreamARN } = (await call('DescribeStreamSummary', { StreamName })).StreamDescriptionSummary;
  const { ConsumerARN } = (await call('RegisterStreamConsumer', { StreamARN, ConsumerName: 'bench' })).Consumer;
  const readShard = async ({ ShardId }) => {
    const input = { ConsumerARN, ShardId, StartingPosition: { Type: 'TRIM_HORIZON' } };
    for await (const chunk of await post(url, 'SubscribeToShard', input))
      if (chunk.includes('"MillisBehindLatest":0,')) return;
  };
  await Promise.all((await call('ListShards', { StreamName })).Shards.map(readShard));
}

const CALLS = {
  PutRecords: ['recordsStored', put],
  GetRecords: ['recordsServed', ({ url }) => moveReplies(url, StreamName, () => {})],
  SubscribeToShard: ['recordsServed', subscribe],
};

/** Times `work`, which must raise the stream's `counter` by every record. */
async function timed(server, [counter, work], records) {
  const sample = async () => ({
    ...(await server.counters(StreamName)),
    ...(await server.usage()),
    at: performance.now(),
  });
  const before = await sample();
  await work(server, records);
  const after = await sample();
  assert.equal(after[counter] - before[counter], records);
  return {
    'records/s': Math.round(records / ((after.at - before.at) / 1000)),
    'records/CPU-s': Math.round(records / (after.cpuSeconds - before.cpuSeconds)),
  };
}

export function run({ tiny }) {
  const records = tiny ? 5000 : 1_000_000;
  const title = `shardcat local: ${records} records of 200 bytes on 16 shards`;
  return withServer({}, (server) =>
    server.withStream({ shards: 16 }, () => table(title, CALLS, (call) => timed(server, call, records))),
  );
}
