// What people write today: all shards at once on keep-alive connections, and one write to stdout a page.
// node bench/baseline/get.js STREAM
import { once } from 'node:events';
import { GetRecordsCommand, GetShardIteratorCommand, KinesisClient, ListShardsCommand } from '@aws-sdk/client-kinesis';
import { NodeHttpHandler } from '@smithy/node-http-handler';

const [StreamName] = process.argv.slice(2);
const client = new KinesisClient({ requestHandler: new NodeHttpHandler() });
const NEWLINE = Buffer.from('\n');
process.stdout.setMaxListeners(0);

async function readShard({ ShardId }) {
  let { ShardIterator } = await client.send(
    new GetShardIteratorCommand({ StreamName, ShardId, ShardIteratorType: 'TRIM_HORIZON' }),
  );
  while (ShardIterator) {
    const page = await client.send(new GetRecordsCommand({ ShardIterator }));
    const parts = [];
    for (const { Data } of page.Records) parts.push(Data, NEWLINE);
    if (!process.stdout.write(Buffer.concat(parts))) await once(process.stdout, 'drain');
    ShardIterator = page.MillisBehindLatest === 0 ? undefined : page.NextShardIterator;
  }
}

const { Shards } = await client.send(new ListShardsCommand({ StreamName }));
await Promise.all(Shards.map(readShard));
client.destroy();
