// What people write today: lines from stdin, 500 records a put, on a keep-alive connection, with refused entries retried.
// node bench/baseline/put.js STREAM [KEY_DELIMITER]
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { KinesisClient, PutRecordsCommand } from '@aws-sdk/client-kinesis';
import { NodeHttpHandler } from '@smithy/node-http-handler';

const [StreamName, keyDelimiter] = process.argv.slice(2);
const client = new KinesisClient({ requestHandler: new NodeHttpHandler() });

function toRecord(line) {
  if (keyDelimiter === undefined) return { PartitionKey: randomUUID(), Data: Buffer.from(line) };
  const at = line.indexOf(keyDelimiter);
  return { PartitionKey: line.slice(0, at), Data: Buffer.from(line.slice(at + keyDelimiter.length)) };
}

async function put(Records) {
  const reply = await client.send(new PutRecordsCommand({ StreamName, Records }));
  if (!reply.FailedRecordCount) return;
  await sleep(100);
  await put(Records.filter((_, index) => reply.Records[index].ErrorCode));
}

const batch = [];
let unfinished = '';
for await (const chunk of process.stdin.setEncoding('utf8')) {
  const lines = (unfinished + chunk).split('\n');
  unfinished = lines.pop();
  for (const line of lines) {
    if (batch.push(toRecord(line)) === 500) await put(batch.splice(0));
  }
}
if (unfinished) batch.push(toRecord(unfinished));
if (batch.length > 0) await put(batch);
client.destroy();
