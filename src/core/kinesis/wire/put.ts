import type { PutRecordsResultEntry } from '@aws-sdk/client-kinesis';
import type { PutEntry, PutResult, StreamRef } from '../api.ts';
import { scanRecordsArray, UNUSUAL } from './records-array.ts';
import { required, streamField } from './shapes.ts';

export function putRecordsBody(stream: StreamRef, entries: readonly PutEntry[]): Buffer {
  const Records = entries.map(({ data, key, hashKey }) => ({
    Data: data.toString('base64'),
    PartitionKey: key,
    ExplicitHashKey: hashKey,
  }));
  return Buffer.from(JSON.stringify({ ...streamField(stream), Records }));
}

const STORED = /\{(?:"SequenceNumber":"\d+","ShardId":"([\w-]+)"|"ShardId":"([\w-]+)","SequenceNumber":"\d+")\}/y;

/** Reads the reply to a request of `count` entries. */
export function readPutResults(body: Buffer, count: number): PutResult[] {
  const text = body.toString('latin1');
  let results: PutResult[] = [];
  const scanned = scanRecordsArray(body, text, (start) => {
    STORED.lastIndex = start;
    const match = STORED.exec(text);
    if (!match) return UNUSUAL;
    results.push({ shard: (match[1] ?? match[2]) as string });
    return STORED.lastIndex;
  });
  if (!scanned)
    results = required<PutRecordsResultEntry[]>(JSON.parse(body.toString()).Records, 'Records').map(toResult);
  if (results.length !== count) throw new Error(`it has ${results.length} results for ${count} records`);
  return results;
}

function toResult({ ErrorCode, ErrorMessage, ShardId }: PutRecordsResultEntry): PutResult {
  return ErrorCode
    ? { errorCode: ErrorCode, errorMessage: ErrorMessage ?? '' }
    : { shard: required(ShardId, 'ShardId') };
}
