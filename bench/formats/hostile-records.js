// Records that are small on the wire and past a limit when unpacked, each with the flags that would read it.
import { deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import avsc from 'avsc';
import protobuf from 'protobufjs';

const MiB = 1024 * 1024;
const ENDLESS = 2 ** 50;

export const SCHEMAS = {
  'nulls.avsc': '{"type":"array","items":"null"}',
  'longs.avsc': '{"type":"array","items":"long"}',
  'floats.avsc': '{"type":"array","items":"float"}',
  'text.avsc': '"string"',
  'node.avsc': '{"type":"record","name":"Node","fields":[{"name":"next","type":["null","Node"]}]}',
  'node.proto':
    'syntax = "proto3"; message Node { repeated Node children = 1; repeated bool flags = 2; Node next = 3; }',
};

const long = (value) => avsc.Type.forSchema('long').toBuffer(value);
const repeated = (pattern, mebibytes) => Buffer.alloc(mebibytes * MiB, pattern);
const joined = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const field = (id, content) =>
  protobuf.Writer.create()
    .uint32(id * 8 + 2)
    .bytes(content)
    .finish();

function container(schema, compression, count, block) {
  const metadata = { 'avro.schema': Buffer.from(JSON.stringify(schema)), 'avro.codec': Buffer.from(compression) };
  const header = avsc.Type.forSchema({ type: 'map', values: 'bytes' }).toBuffer(metadata);
  const sync = Buffer.alloc(16);
  return joined('Obj\x01', header, sync, long(count), long(block.length), block, sync);
}

/** Each level holds the one below twice, and no level takes a byte. */
function doublingRecords(levels) {
  if (levels === 0) return { type: 'record', name: 'R0', fields: [] };
  const fields = [
    { name: 'a', type: doublingRecords(levels - 1) },
    { name: 'b', type: `R${levels - 1}` },
  ];
  return { type: 'record', name: `R${levels}`, fields };
}

function nested(levels, wrap, core) {
  let content = core;
  for (let level = 0; level < levels; level++) content = wrap(content);
  return content;
}

const gigabyte = () => Buffer.concat(Array(128).fill(gzipSync(repeated(0, 8))));
const logBatch = (events) =>
  gzipSync(`{"messageType":"DATA_MESSAGE","logGroup":"g","logStream":"s","logEvents":[${events}]}`);

/** By name: `--decode` and what follows it, and the record. */
export const HOSTILE_RECORDS = {
  'gzip of 1 GiB': ['gzip', gigabyte],
  'zlib of 100 MiB': ['zlib', () => deflateSync(repeated(0, 100))],
  'gzip in gzip': ['auto', () => gzipSync(gigabyte())],
  'Glue with zlib': ['glue --schema text.avsc', () => joined([3, 5], Buffer.alloc(16), deflateSync(repeated(0, 100)))],
  'CloudWatch, 10 million levels': ['cloudwatch', () => gzipSync(repeated('[', 10))],
  'CloudWatch, 2 million events': ['cloudwatch', () => logBatch(Array(2e6).fill('{"timestamp":1,"message":""}'))],
  'DynamoDB, 1 million levels': ['dynamodb', () => repeated('[', 1)],
  'CSV, 30 million rows': ['gzip,csv --columns a', () => gzipSync(repeated('1\n', 60))],
  'CSV, 60 MiB of escapes': ['gzip,csv --columns a', () => gzipSync(repeated(1, 60))],
  'Avro, endless nulls': ['avro --schema nulls.avsc', () => long(ENDLESS)],
  'Avro, 60 million longs': ['gzip,avro --schema longs.avsc', () => gzipSync(joined(long(60 * MiB), repeated(0, 60)))],
  'Avro, 15 million floats': [
    'gzip,avro --schema floats.avsc',
    () => gzipSync(joined(long(15 * MiB), repeated(0x41, 60))),
  ],
  'Avro, 1 million levels': ['avro --schema node.avsc', () => repeated(2, 1)],
  'Avro container, endless datums': ['auto', () => container('null', 'null', ENDLESS, Buffer.alloc(0))],
  'Avro container, 2^60 records': ['auto', () => container(doublingRecords(60), 'null', 1, Buffer.alloc(0))],
  'Avro container of 100 MiB': ['auto', () => container('bytes', 'deflate', 1, deflateRawSync(repeated(0, 100)))],
  'protobuf, 2,000 levels': [
    'protobuf --schema node.proto',
    () => nested(2000, (node) => field(3, node), Buffer.alloc(0)),
  ],
  'protobuf, 60 million flags': ['gzip,protobuf --schema node.proto', () => gzipSync(field(2, repeated(0, 60)))],
  'protobuf, 30 million messages': ['gzip,protobuf --schema node.proto', () => gzipSync(repeated('\n\0', 60))],
  'protobuf, merged at each level': [
    'gzip,protobuf --schema node.proto',
    () => gzipSync(nested(5, (node) => joined(field(3, node), [0x1a, 0]), field(9, repeated(0, 60)))),
  ],
};
