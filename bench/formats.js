// What decoding costs, and how soon a record past a limit is refused.
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { HOSTILE_RECORDS, SCHEMAS } from './formats/hostile-records.js';
import { BIN, measure, startMeasured } from './support/measure.js';
import { mebibytes, round, table } from './support/report.js';
import { STREAM, withServer } from './support/server.js';

const ORDER_FIELDS = { id: 'long', customer: 'string', total: 'double', paid: 'boolean', note: 'string' };
const PROTO_TYPES = { long: 'int64', boolean: 'bool' };
const fields = Object.entries(ORDER_FIELDS);
const FILES = {
  ...SCHEMAS,
  'order.avsc': JSON.stringify({
    type: 'record',
    name: 'Order',
    fields: fields.map(([name, type]) => ({ name, type })),
  }),
  'order.proto': `syntax = "proto3"; message Order {
    ${fields.map(([name, type], index) => `${PROTO_TYPES[type] ?? type} ${name} = ${index + 1};`).join(' ')} }`,
};
const orders = (records) =>
  Array.from({ length: records }, (_, id) =>
    JSON.stringify({
      id,
      customer: `c-${id % 1000}`,
      total: id / 100,
      paid: id % 2 === 0,
      note: 'leave it at the door',
    }),
  ).join('\n');
const FORMATS = {
  plain: '',
  gzip: 'gzip',
  avro: 'avro --schema order.avsc',
  protobuf: 'protobuf --schema order.proto',
  csv: `csv --columns ${Object.keys(ORDER_FIELDS)}`,
};

const flagsOf = (flag, words, folder) =>
  words === '' ? [] : [flag, ...words.split(' ').map((word) => (word in FILES ? join(folder, word) : word))];
const tail = (steps, folder) => [BIN, 'tail', STREAM, '-o', 'earliest', '-e', ...flagsOf('--decode', steps, folder)];

async function roundTrip({ url: endpoint }, folder, steps, records) {
  const written = await measure(
    [BIN, 'produce', STREAM, join(folder, 'orders.jsonl'), ...flagsOf('--encode', steps, folder)],
    { endpoint },
  );
  const read = await measure(tail(steps, folder), { endpoint });
  assert.equal(read.lines, records);
  assert.doesNotMatch(read.stderr, /warning/);
  return { 'produce CPU s': round(written.cpuSeconds, 2), 'tail CPU s': round(read.cpuSeconds, 2) };
}

async function refuse(server, folder, steps, data) {
  await server.call('PutRecord', { StreamName: STREAM, PartitionKey: 'k', Data: data.toString('base64') });
  const { child, done } = startMeasured([...tail(steps, folder), '--on-decode-error', 'fail'], {
    endpoint: server.url,
  });
  child.stdout.resume();
  const { code, stderr, wallSeconds, peakRssBytes } = await done;
  assert.equal(code, 1, stderr);
  assert.match(stderr, /more than|deeper than/);
  return { bytes: data.length, 'wall s': round(wallSeconds, 2), 'peak MiB': mebibytes(peakRssBytes) };
}

export async function run({ tiny }) {
  const records = tiny ? 1000 : 200_000;
  const hostile = Object.fromEntries(Object.entries(HOSTILE_RECORDS).slice(0, tiny ? 2 : undefined));
  const folder = mkdtempSync(join(tmpdir(), 'shardcat-bench-'));
  for (const [name, content] of Object.entries({ ...FILES, 'orders.jsonl': orders(records) }))
    writeFileSync(join(folder, name), content);
  await withServer({}, async (server) => {
    const onNewStream = (work) => server.withStream({ maxRecordKiB: 10_240 }, work);
    await table(`${records} records in each format, through the whole command`, FORMATS, (steps) =>
      onNewStream(() => roundTrip(server, folder, steps, records)),
    );
    await table('One record past a limit, start-up included', hostile, ([steps, make]) =>
      onNewStream(() => refuse(server, folder, steps, make())),
    );
  }).finally(() => rmSync(folder, { recursive: true }));
}
