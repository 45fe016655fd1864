// How fast `shardcat local` takes and serves records, to a client that does next to nothing.
// node bench/local.js [--records 1000000] [--bytes 200] [--shards 16] [--rounds 3]
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { parseArgs } from 'node:util';
import { recordData } from './support/records.js';
import { startServer } from './support/server.js';
import { interleave } from './support/statistics.js';

const defaults = { records: '1000000', bytes: '200', shards: '16', rounds: '3' };
const { values } = parseArgs({
  options: Object.fromEntries(
    Object.entries(defaults).map(([name, text]) => [name, { type: 'string', default: text }]),
  ),
});
const { records, bytes, shards, rounds } = Object.fromEntries(
  Object.entries(values).map(([name, text]) => [name, +text]),
);

const StreamName = 'bench';
const BATCH = Math.min(500, records, Math.floor(5e6 / bytes));
const WRITERS = 4;
const total = Math.ceil(records / BATCH) * BATCH;
const server = await startServer();
const agent = new Agent({ keepAlive: true });

async function post(operation, body) {
  const headers = { 'x-amz-target': `Kinesis_20131202.${operation}` };
  const [response] = await once(request(server.url, { method: 'POST', agent, headers }).end(body), 'response');
  assert.equal(response.statusCode, 200);
  return response;
}

/** What stands before the records of a page or an event, which is all that it takes to go on. */
const fieldsOf = (json) => JSON.parse(`${json.subarray(0, json.indexOf(',"Records":'))}}`);

async function put() {
  const Records = Array.from({ length: BATCH }, (_, index) => ({
    Data: btoa(recordData(index, bytes)),
    PartitionKey: `key-${index}`,
  }));
  const body = Buffer.from(JSON.stringify({ StreamName, Records }));
  let left = total / BATCH;
  const writer = async () => {
    while (left-- > 0) await once((await post('PutRecords', body)).resume(), 'end');
  };
  await Promise.all(Array.from({ length: WRITERS }, writer));
}

async function poll(ShardId) {
  let { ShardIterator } = await server.call('GetShardIterator', {
    StreamName,
    ShardId,
    ShardIteratorType: 'TRIM_HORIZON',
  });
  for (;;) {
    const page = fieldsOf(Buffer.concat(await (await post('GetRecords', JSON.stringify({ ShardIterator }))).toArray()));
    if (page.MillisBehindLatest === 0) return;
    ShardIterator = page.NextShardIterator;
  }
}

async function subscribe(ShardId, ConsumerARN) {
  const input = { ConsumerARN, ShardId, StartingPosition: { Type: 'TRIM_HORIZON' } };
  for await (const chunk of await post('SubscribeToShard', JSON.stringify(input))) {
    if (chunk.includes('"MillisBehindLatest":0,')) return;
  }
}

async function eachShard(read) {
  const { Shards } = await server.call('ListShards', { StreamName });
  await Promise.all(Shards.map(({ ShardId }) => read(ShardId)));
}

/** Times `work`, which must raise the stream's `counter` by every record. */
async function timed(counter, work) {
  const sample = async () => ({
    ...(await server.counters(StreamName)),
    ...(await server.usage()),
    at: performance.now(),
  });
  const before = await sample();
  await work();
  const after = await sample();
  assert.equal(after[counter] - before[counter], total);
  return {
    'records/s': Math.round(total / ((after.at - before.at) / 1000)),
    'records/CPU-s': Math.round(total / (after.cpuSeconds - before.cpuSeconds)),
    'RSS MiB': Math.round(after.rssBytes / 2 ** 20),
  };
}

const results = await interleave(
  {
    async PutRecords(round) {
      if (round > 0) await server.deleteStream(StreamName);
      await server.createStream(StreamName, { shards });
      return timed('recordsStored', put);
    },
    GetRecords: () => timed('recordsServed', () => eachShard(poll)),
    async SubscribeToShard() {
      const { StreamARN } = (await server.call('DescribeStreamSummary', { StreamName })).StreamDescriptionSummary;
      const { Consumer } = await server.call('RegisterStreamConsumer', { StreamARN, ConsumerName: 'bench' });
      return timed('recordsServed', () => eachShard((shard) => subscribe(shard, Consumer.ConsumerARN)));
    },
  },
  rounds,
);
console.log(`shardcat local: ${total} records of ${bytes} bytes on ${shards} shards, medians of ${rounds}`);
console.table(results);
agent.destroy();
await server.close();
