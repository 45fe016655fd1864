// Calls to the local server that neither sign nor parse.
import { once } from 'node:events';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';

export async function post(url, operation, input) {
  const headers = { 'x-amz-target': `Kinesis_20131202.${operation}` };
  const body = Buffer.isBuffer(input) ? input : JSON.stringify(input);
  const [response] = await once(request(url, { method: 'POST', headers }).end(body), 'response');
  if (response.statusCode !== 200) throw new Error(`${operation} got HTTP ${response.statusCode}`);
  return response;
}

/** Polls all shards to their ends, and hands the replies' bytes to `take`. */
export async function moveReplies(url, StreamName, take) {
  const moveShard = async ({ ShardId }) => {
    let { ShardIterator } = await json(
      await post(url, 'GetShardIterator', { StreamName, ShardId, ShardIteratorType: 'TRIM_HORIZON' }),
    );
    while (ShardIterator) {
      let head;
      for await (const chunk of await post(url, 'GetRecords', { ShardIterator })) {
        // The local server puts all that it takes to go on before the records.
        head ??= JSON.parse(`${chunk.subarray(0, chunk.indexOf(',"Records":'))}}`);
        await take(chunk);
      }
      ShardIterator = head.MillisBehindLatest === 0 ? undefined : head.NextShardIterator;
    }
  };
  await Promise.all((await json(await post(url, 'ListShards', { StreamName }))).Shards.map(moveShard));
}
