// What decoding costs, and how soon a record past a limit is refused.
// node bench/formats.js [--records 200000]
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { HOSTILE_RECORDS, SCHEMAS } from './formats/hostile-records.js';
import { BIN, measure, startMeasured } from './support/measure.js';
import { startServer } from './support/server.js';

const records = Number(parseArgs({ options: { records: { type: 'string', default: '200000' } } }).values.records);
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
  'orders.jsonl': Array.from({ length: records }, (_, id) =>
    JSON.stringify({
      id,
      customer: `c-${id % 1000}`,
      total: id / 100,
      paid: id % 2 === 0,
      note: 'leave it at the door',
    }),
  ).join('\n'),
};
const FORMATS = [
  '',
  'gzip',
  'avro --schema order.avsc',
  'protobuf --schema order.proto',
  `csv --columns ${Object.keys(ORDER_FIELDS)}`,
];

const folder = mkdtempSync(join(tmpdir(), 'shardcat-bench-'));
const server = await startServer();
const endpoint = server.url;
const flagsOf = (flag, words) =>
  words === '' ? [] : [flag, ...words.split(' ').map((word) => (word in FILES ? join(folder, word) : word))];
const tail = (steps) => [BIN, 'tail', 'bench', '-o', 'earliest', '-e', ...flagsOf('--decode', steps)];

async function onFreshStream(work) {
  await server.createStream('bench', { maxRecordKiB: 10_240 });
  const result = await work();
  await server.deleteStream('bench');
  return result;
}

async function roundTrip(steps) {
  const written = await measure(
    [BIN, 'produce', 'bench', join(folder, 'orders.jsonl'), ...flagsOf('--encode', steps)],
    { endpoint },
  );
  const read = await measure(tail(steps), { endpoint });
  assert.equal(read.lines, records);
  assert.doesNotMatch(read.stderr, /warning/);
  return { 'produce CPU s': +written.cpuSeconds.toFixed(2), 'tail CPU s': +read.cpuSeconds.toFixed(2) };
}

async function refuse(steps, data) {
  await server.call('PutRecord', { StreamName: 'bench', PartitionKey: 'k', Data: data.toString('base64') });
  const { child, done } = startMeasured([...tail(steps), '--on-decode-error', 'fail'], { endpoint });
  child.stdout.resume();
  const { code, stderr, cpuSeconds, peakRssBytes } = await done;
  assert.equal(code, 1, stderr);
  assert.match(stderr, /more than|deeper than/);
  return { bytes: data.length, 'CPU s': +cpuSeconds.toFixed(2), 'peak MiB': Math.round(peakRssBytes / 2 ** 20) };
}

try {
  for (const [name, content] of Object.entries(FILES)) writeFileSync(join(folder, name), content);
  const costs = {};
  for (const steps of FORMATS) costs[steps.split(' ')[0] || 'plain'] = await onFreshStream(() => roundTrip(steps));
  console.log(`${records} records, through the whole command`);
  console.table(costs);

  const refusals = {};
  for (const [name, [steps, make]] of Object.entries(HOSTILE_RECORDS))
    refusals[name] = await onFreshStream(() => refuse(steps, make()));
  console.log('One record past a limit, start-up included');
  console.table(refusals);
} finally {
  await server.close();
  rmSync(folder, { recursive: true });
}
