// How much of AWS's write quota `produce` fills, and its memory when the input is far faster than the stream.
// node bench/quota.js [--tiny]
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { inputChunks, KEY_DELIMITER, withInputFile } from './support/input-file.js';
import { BIN, measure, startMeasured } from './support/measure.js';
import { startServer } from './support/server.js';
import { percentile } from './support/statistics.js';

const STREAM = 'bench';
const SHARDS = 4;
const MIB = 2 ** 20;
const QUOTA = { records: 1000 * SHARDS, bytes: MIB * SHARDS };

const LOADS = {
  '100 B': { records: 60_000, bytes: 100 },
  '100 B, 10,000 keys': { records: 60_000, bytes: 100, keys: 10_000 },
  '10 KiB': { records: 6000, bytes: 10_240 },
  '100 B, --aggregate': { records: 500_000, bytes: 100, aggregate: true },
  '100 B, 10,000 keys, --aggregate': { records: 500_000, bytes: 100, keys: 10_000, aggregate: true },
};

const percent = (share) => Number((share * 100).toFixed(1));

/** Timed from the first arrival to the last, plus the second that a full bucket gives for nothing. */
async function fill(server, shape) {
  const { records, bytes, keys, aggregate } = shape;
  const args = [BIN, 'produce', STREAM, ...(keys ? ['-K', KEY_DELIMITER] : []), ...(aggregate ? ['--aggregate'] : [])];
  await withInputFile(shape, (inputFile) => measure(args, { endpoint: server.url, inputFile }));
  const { recordsStored, recordsRefused } = await server.counters(STREAM);
  if (!aggregate) assert.equal(recordsStored, records);
  const arrivals = (await server.records(STREAM)).map(({ timestamp }) => timestamp);
  const perSecond = records / ((percentile(arrivals, 1) - percentile(arrivals, 0)) / 1000 + 1);
  return {
    'records/s': Math.round(perSecond),
    '% of the record quota': percent(perSecond / QUOTA.records),
    '% of the byte quota': percent((perSecond * bytes) / QUOTA.bytes),
    '% of entries throttled': percent(recordsRefused / (recordsStored + recordsRefused)),
  };
}

/** Offers 2 GB through a pipe, for `seconds`. The peak of a run half as long shows whether it is flat. */
async function peakMemory(server, bytes, seconds) {
  const { child, done } = startMeasured([BIN, 'produce', STREAM], { endpoint: server.url });
  child.stdout.resume();
  child.stdin.on('error', () => {});
  const input = Readable.from(inputChunks({ records: Math.ceil(2e9 / bytes), bytes }), { highWaterMark: 1 });
  input.pipe(child.stdin);
  await once(child.stdin, 'drain');
  await sleep(seconds * 1000);
  // The second signal saves waiting for the buffer to drain.
  child.kill('SIGINT');
  child.kill('SIGTERM');
  const { peakRssBytes } = await done;
  input.destroy();
  assert.ok((await server.counters(STREAM)).recordsStored > 0);
  return Math.round(peakRssBytes / MIB);
}

export async function run({ tiny }) {
  const server = await startServer({ quotas: true, latency: 20 });
  async function onNewStream(work) {
    await server.createStream(STREAM, { shards: SHARDS });
    const result = await work();
    await server.deleteStream(STREAM);
    return result;
  }
  try {
    const fills = {};
    for (const [name, shape] of Object.entries(LOADS)) {
      fills[name] = await onNewStream(() => fill(server, { ...shape, records: shape.records / (tiny ? 20 : 1) }));
    }
    console.log(`produce against AWS's quotas, on ${SHARDS} shards with 20 ms of latency`);
    console.table(fills);

    const peaks = {};
    for (const bytes of [200, 10_240, 500_000]) {
      const row = {};
      for (const seconds of tiny ? [1] : [20, 40]) {
        row[`peak MiB after ${seconds} s`] = await onNewStream(() => peakMemory(server, bytes, seconds));
      }
      peaks[`${bytes} B`] = row;
    }
    console.log('produce with 2 GB piped into that stream');
    console.table(peaks);
  } finally {
    await server.close();
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await run({ tiny: process.argv.includes('--tiny') });
