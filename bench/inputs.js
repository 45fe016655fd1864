// What each --input costs `produce --dry-run`, as ratios to plain lines, and that memory does not follow the size.
// node bench/inputs.js [--megabytes 100] [--only 'JSON array']...
import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { parseArgs } from 'node:util';
import { BIN, startMeasured } from './support/measure.js';
import { recordData } from './support/records.js';
import { startServer } from './support/server.js';

const { values } = parseArgs({
  options: { megabytes: { type: 'string', default: '100' }, only: { type: 'string', multiple: true } },
});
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

async function run(input, endpoint) {
  const chunks = Math.ceil((values.megabytes * 1e6) / (PER_CHUNK * data.length));
  const records = chunks * PER_CHUNK + 1;
  const { child, done } = startMeasured([BIN, 'produce', 'bench', '--input', input.format, '--dry-run'], { endpoint });
  child.stdout.resume();
  await pipeline(Readable.from(chunksOf(input, chunks)), child.stdin);
  const { code, stderr, cpuSeconds, peakRssBytes } = await done;
  assert.equal(code, 0, stderr);
  assert.ok(stderr.includes(`${records.toLocaleString('en')} records`), stderr);
  return { rate: records / cpuSeconds, peakRssBytes };
}

const server = await startServer();
try {
  await server.call('CreateStream', { StreamName: 'bench', ShardCount: 4 });
  const table = {};
  let plain;
  for (const [name, input] of Object.entries(INPUTS)) {
    if (name !== 'lines' && values.only?.includes(name) === false) continue;
    const result = await run(input, server.url);
    plain ??= result;
    table[name] = {
      'records/CPU-s': Math.round(result.rate),
      'speed / lines': Number((result.rate / plain.rate).toFixed(2)),
      'peak MiB': Math.round(result.peakRssBytes / 2 ** 20),
      'memory / lines': Number((result.peakRssBytes / plain.peakRssBytes).toFixed(2)),
    };
  }
  console.table(table);
} finally {
  await server.close();
}
