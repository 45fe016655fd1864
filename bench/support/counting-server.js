// A server that only counts what it is sent. `shardcat local` spends more CPU on a record than `produce` does, so it
// would set the pace of a run that the network should.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

const STORED = `{"SequenceNumber":"${'4'.repeat(56)}","ShardId":"shardId-000000000000"}`;

export async function withCountingServer(latency, work) {
  let records = 0;
  const server = createServer(async (request, response) => {
    const [body] = await Promise.all([buffer(request), sleep(latency)]);
    if (!request.headers['x-amz-target'].endsWith('PutRecords')) {
      return response.writeHead(400).end('{"__type":"AccessDeniedException","message":"Only PutRecords"}');
    }
    let count = 0;
    for (let at = body.indexOf('{', 1); at >= 0; at = body.indexOf('{', at + 1)) count++;
    records += count;
    response.end(`{"FailedRecordCount":0,"Records":[${Array(count).fill(STORED)}]}`);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return work({ url: `http://127.0.0.1:${server.address().port}`, count: () => records }).finally(() => server.close());
}
