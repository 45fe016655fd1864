// `produce` against a hand-written SDK loop, and against itself with ten times the records, keys and shards.
import assert from 'node:assert/strict';
import { fileURLToPath } from 'node:url';
import { withCountingServer } from './support/counting-server.js';
import { KEY_DELIMITER, withInputFile } from './support/input-file.js';
import { BIN, measure } from './support/measure.js';
import { mebibytes, round, table } from './support/report.js';
import { STREAM, withServer } from './support/server.js';
import { interleave } from './support/statistics.js';

const BASELINE = fileURLToPath(new URL('baseline/put.js', import.meta.url));

const CLIENTS = {
  baseline: (keys) => [BASELINE, STREAM, ...(keys ? [KEY_DELIMITER] : [])],
  shardcat: (keys) => [BIN, 'produce', STREAM, ...(keys ? ['-K', KEY_DELIMITER] : [])],
};

const COMPARISONS = {
  '200 B, no keys': { records: 1_000_000, bytes: 200 },
  '200 B, 10,000 keys in order': { records: 1_000_000, bytes: 200, keys: 10_000 },
  '10 KiB, no keys': { records: 30_000, bytes: 10_240 },
  '200 B, 20 ms latency': { records: 500_000, bytes: 200, latency: 20 },
  'the same, to a server that only counts': { records: 1_000_000, bytes: 200, latency: 20, counting: true },
};

const SMALL = { records: 200_000, bytes: 200, keys: 10_000, shards: 16 };
const SCALINGS = {
  '200,000 records, 10,000 keys, 16 shards': SMALL,
  '10x the records': { ...SMALL, records: SMALL.records * 10 },
  '10x the keys': { ...SMALL, keys: SMALL.keys * 10 },
  '10x the shards': { ...SMALL, shards: SMALL.shards * 10 },
  '10x the records, each with its own key': { ...SMALL, records: SMALL.records * 10, keys: SMALL.records * 10 },
};

/** Loads the file into a new stream. With `digests`, adds to it a digest of what the server then holds. */
async function load(server, client, { records, keys, shards = 16, latency = 0 }, inputFile, digests) {
  await server.configure({ latency });
  return server.withStream({ shards }, async () => {
    const result = await measure(CLIENTS[client](keys), { endpoint: server.url, inputFile });
    assert.equal((await server.counters(STREAM)).recordsStored, records);
    digests?.add(await server.digest(STREAM, { withKeys: keys !== undefined }));
    return result;
  });
}

function loadCounted(client, { records, latency }, inputFile) {
  return withCountingServer(latency, async ({ url, count }) => {
    const result = await measure(CLIENTS[client](), { endpoint: url, inputFile });
    assert.equal(count(), records);
    return result;
  });
}

async function compare(server, shape, rounds) {
  const digests = new Set();
  const { baseline, shardcat } = await withInputFile(shape, (file) => {
    const contender = (client) => (turn) =>
      shape.counting
        ? loadCounted(client, shape, file)
        : load(server, client, shape, file, turn === 0 ? digests : undefined);
    return interleave({ baseline: contender('baseline'), shardcat: contender('shardcat') }, rounds);
  });
  assert.equal(digests.size, shape.counting ? 0 : 1, 'The two clients stored different records');
  return {
    records: shape.records,
    'SDK loop, records/CPU-s': Math.round(shape.records / baseline.cpuSeconds),
    'shardcat, records/CPU-s': Math.round(shape.records / shardcat.cpuSeconds),
    'CPU ratio': round(baseline.cpuSeconds / shardcat.cpuSeconds),
    'wall ratio': round(baseline.wallSeconds / shardcat.wallSeconds),
    'shardcat, peak MiB': mebibytes(shardcat.peakRssBytes),
  };
}

async function scale(server, shape, rounds) {
  const { shardcat } = await withInputFile(shape, (file) =>
    interleave({ shardcat: () => load(server, 'shardcat', shape, file) }, rounds),
  );
  return {
    'CPU s': round(shardcat.cpuSeconds, 2),
    'wall s': round(shardcat.wallSeconds, 2),
    'peak MiB': mebibytes(shardcat.peakRssBytes),
  };
}

export function run({ tiny }) {
  const rounds = tiny ? 1 : 3;
  const sized = (shape) => ({ ...shape, records: shape.records / (tiny ? 200 : 1) });
  return withServer({}, async (server) => {
    await table(`produce against the SDK loop, on 16 shards, medians of ${rounds}`, COMPARISONS, (shape) =>
      compare(server, sized(shape), rounds),
    );
    await table(`produce -K as the job grows, medians of ${rounds}`, SCALINGS, (shape) =>
      scale(server, sized(shape), rounds),
    );
  });
}
