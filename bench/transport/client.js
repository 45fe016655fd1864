// Does one job with one client, and prints the microseconds of CPU that a record, or an empty call, took.
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Kinesis } from '@aws-sdk/client-kinesis';
import { NodeHttpHandler } from '@smithy/node-http-handler';
import { systemClock } from '../../src/core/clock.ts';
import { openConnection } from '../../src/core/kinesis/connection.ts';

const [url, scale, job, who] = process.argv.slice(2);
const entries = Array.from({ length: 500 }, (_, index) => ({ data: randomBytes(200), key: `customer-${index}` }));
const consumerArn = 'arn:aws:kinesis:us-east-1:123456789012:stream/orders/consumer/bench:1';
const output = Buffer.alloc(2_000_000);

/** Puts the records' data side by side, as a reader does before it prints them. */
function gather(records, copy) {
  let length = 0;
  for (const record of records) length += copy(record, length);
  if (length !== records.length * 200) throw new Error('Data was lost');
  return records.length;
}

async function gatherEvents(events, count) {
  let total = 0;
  for await (const event of events) total += count(event);
  return total;
}

const clients = {
  async shardcat() {
    const options = { endpointUrl: new URL(url), requestTimeout: 60_000, maxConnections: 64 };
    const connection = await openConnection(options, process.env, { clock: systemClock, log: { trace() {} } });
    const { api } = await connection.service();
    const [stream, origin] = [{ name: 'orders' }, { stream: 'orders', shard: 'shardId-000000000000' }];
    const { signal } = new AbortController();
    const copy = (record, at) => record.copyTo(output, at);
    const count = (page) => gather(page.records, copy);
    return {
      read: (iterator) => api.getRecords(stream, { origin, iterator, limit: 10_000 }, signal).then(count),
      push: async () =>
        gatherEvents(await api.subscribe({ origin, consumerArn, start: { type: 'LATEST' } }, signal), count),
      write: async () => (await api.putRecords(stream, entries, signal)).length,
    };
  },
  async sdk() {
    const kinesis = new Kinesis({ endpoint: url, requestHandler: new NodeHttpHandler() });
    const copy = ({ Data }, at) => {
      output.set(Data, at);
      return Data.length;
    };
    const count = (page) => gather(page?.Records ?? [], copy);
    const subscription = {
      ConsumerARN: consumerArn,
      ShardId: 'shardId-000000000000',
      StartingPosition: { Type: 'LATEST' },
    };
    const Records = entries.map(({ data, key }) => ({ Data: data, PartitionKey: key }));
    return {
      read: (ShardIterator) => kinesis.getRecords({ ShardIterator }).then(count),
      push: async () =>
        gatherEvents((await kinesis.subscribeToShard(subscription)).EventStream, (event) =>
          count(event.SubscribeToShardEvent),
        ),
      write: async () => (await kinesis.putRecords({ StreamName: 'orders', Records })).Records.length,
    };
  },
};

const jobs = {
  read: { loops: 16, total: 1_000_000, step: (client) => client.read('busy') },
  push: { loops: 16, total: 1_000_000, step: (client) => client.push() },
  write: { loops: 16, total: 1_000_000, step: (client) => client.write() },
  // Each of 1,000 shards is polled about once a second, at a moment of its own.
  idle: {
    loops: 1000,
    total: 5000,
    step: async (client) => 1 + (await sleep(Math.random() * 2000).then(() => client.read('idle'))),
  },
};

clients[who]().then(async (client) => {
  const { loops, total, step } = jobs[job];
  let done = 0;
  const before = process.cpuUsage();
  const loop = async () => {
    while (done < total * scale) done = (await step(client)) + done;
  };
  await Promise.all(Array.from({ length: loops }, loop));
  const { user, system } = process.cpuUsage(before);
  console.log((user + system) / done);
});
