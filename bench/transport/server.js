// Answers the three hot calls with canned replies of 200-byte records, written as AWS writes them.
import { randomBytes } from 'node:crypto';
import { createServer } from 'node:http';
import { EventStreamCodec } from '@smithy/core/event-streams';

const sequence = (index) => `"SequenceNumber":"49590338271490256608559692538361571095921575989136${100_000 + index}"`;
const list = (count, item) => `"Records":[${Array.from({ length: count }, (_, index) => `{${item(index)}}`)}]`;
const records = (count) =>
  list(
    count,
    (index) =>
      `"ApproximateArrivalTimestamp":1.5450846${50_001 + index}E9,"Data":"${randomBytes(200).toString('base64')}",` +
      `"PartitionKey":"customer-${index}",${sequence(index)}`,
  );
const page = (count) =>
  Buffer.from(`{"MillisBehindLatest":0,"NextShardIterator":"${'A'.repeat(240)}",${records(count)}}`);

const codec = new EventStreamCodec((bytes) => Buffer.from(bytes).toString(), Buffer.from);
const event = (type, json) =>
  codec.encode({
    headers: { ':message-type': { type: 'string', value: 'event' }, ':event-type': { type: 'string', value: type } },
    body: Buffer.from(json),
  });
const pushed = event(
  'SubscribeToShardEvent',
  `{"ContinuationSequenceNumber":"1","MillisBehindLatest":0,${records(2000)}}`,
);

const [full, empty] = [page(10_000), page(0)];
const stored = `{"FailedRecordCount":0,${list(500, (index) => `${sequence(index)},"ShardId":"shardId-00000000000${index % 8}"`)}}`;

const server = createServer(async (request, response) => {
  const body = Buffer.concat(await request.toArray());
  const target = request.headers['x-amz-target'];
  if (target.endsWith('PutRecords')) response.end(stored);
  else if (target.endsWith('GetRecords')) response.end(body.includes('"idle"') ? empty : full);
  else {
    response.write(event('initial-response', '{}'));
    for (let count = 0; count < 25; count++) response.write(pushed);
    response.end();
  }
});
server.listen(0, '127.0.0.1', () => process.send(`http://127.0.0.1:${server.address().port}`));
