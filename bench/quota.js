// How much of AWS's write quota `produce` fills, and its memory when the input is far faster than the stream.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { inputChunks, KEY_DELIMITER, withInputFile } from './support/input-file.js';
import { BIN, measure, startMeasured } from './support/measure.js';
import { mebibytes, round, table } from './support/report.js';
import { STREAM, withServer } from './support/server.js';
import { percentile } from './support/statistics.js';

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

const percent = (share) => round(share * 100);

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
  return mebibytes(peakRssBytes);
}

export function run({ tiny }) {
  return withServer({ quotas: true, latency: 20 }, async (server) => {
    const onNewStream = (work) => server.withStream({ shards: SHARDS }, work);
    await table(`produce against AWS's quotas, on ${SHARDS} shards with 20 ms of latency`, LOADS, (shape) =>
      onNewStream(() => fill(server, { ...shape, records: shape.records / (tiny ? 20 : 1) })),
    );
    await table(
      'produce with 2 GB piped into that stream',
      { '200 B': 200, '10 KiB': 10_240, '500 kB': 500_000 },
      async (bytes) => {
        const row = {};
        for (const seconds of tiny ? [1] : [20, 40]) {
          row[`peak MiB after ${seconds} s`] = await onNewStream(() => peakMemory(server, bytes, seconds));
        }
        return row;
      },
    );
  });
}
