// What each --input costs `produce --dry-run`, as ratios to plain lines, and that memory does not follow the size.
import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { BIN, startMeasured } from './support/measure.js';
import { recordData } from './support/records.js';
import { mebibytes, round, table } from './support/report.js';
import { STREAM, withServer } from './support/server.js';

const data = recordData(1, 200);
const entry = JSON.stringify({ Data: btoa(data), PartitionKey: 'key-1' });
const envelope = `{"stream":"bench","shard":"shardId-000000000000","key":"key-1","encoding":"json","data":${data}}`;

/** Each is `head`, then `item` again and again with `between`, then `tail`. */
const INPUTS = {
  lines: { format: 'lines', item: data },
  'JSON Lines': { format: 'json', item: data },
  'JSON array': { format: 'json', head: '[', item: data, between: ',', tail: ']' },
  CSV: { format: 'csv', head: 'id,city,padding\n', item: `1,Paris,${'x'.repeat(160)}` },
  'quoted CSV': { format: 'csv', head: 'id,city,padding\n', item: `1,"Paris, TX",${'x'.repeat(156)}` },
  envelopes: { format: 'envelope', item: envelope },
  'Records array': { format: 'envelope', head: '{"Records":[', item: entry, between: ',', tail: ']}' },
};
const PER_CHUNK = 250;

function* chunksOf({ head = '', item, between = '\n', tail = '' }, count) {
  const chunk = Buffer.from(`${between}${item}`.repeat(PER_CHUNK));
  yield `${head}${item}`;
  for (let sent = 0; sent < count; sent++) yield chunk;
  yield tail;
}

async function rehearse(input, megabytes, endpoint) {
  const chunks = Math.ceil((megabytes * 1e6) / (PER_CHUNK * data.length));
  const records = chunks * PER_CHUNK + 1;
  const { child, done } = startMeasured([BIN, 'produce', STREAM, '--input', input.format, '--dry-run'], { endpoint });
  child.stdout.resume();
  await pipeline(Readable.from(chunksOf(input, chunks)), child.stdin);
  const { code, stderr, cpuSeconds, peakRssBytes } = await done;
  assert.equal(code, 0, stderr);
  assert.ok(stderr.includes(`${records.toLocaleString('en')} records`), stderr);
  return { rate: records / cpuSeconds, peakRssBytes };
}

export function run({ tiny }) {
  const megabytes = tiny ? 1 : 1000;
  let plain;
  const rowOf = async (input, endpoint) => {
    const { rate, peakRssBytes } = await rehearse(input, megabytes, endpoint);
    plain ??= rate;
    return {
      'records/CPU-s': Math.round(rate),
      'speed / lines': round(rate / plain, 2),
      'peak MiB': mebibytes(peakRssBytes),
    };
  };
  return withServer({}, (server) =>
    server.withStream({ shards: 4 }, () =>
      table(`produce --dry-run on ${megabytes} MB of records`, INPUTS, (input) => rowOf(input, server.url)),
    ),
  );
}
