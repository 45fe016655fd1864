// The Kinesis Producer Library's aggregate: a magic number, this protobuf message, and the MD5 of the message.
//
//   AggregatedRecord { repeated string keys = 1; repeated string hash_keys = 2; repeated Record records = 3; }
//   Record { required uint64 key_index = 1; optional uint64 hash_key_index = 2; required bytes data = 3; }
//
// It is read and written by hand, as it lies on the hot path and a protobuf library would slow every start.
import { createHash } from 'node:crypto';
import type { PutEntry } from '../kinesis/api.ts';

const MAGIC = 0xf3899ac2;
const MAGIC_BYTES = 4;
const DIGEST_BYTES = 16;

const WIRE = { varint: 0, fixed64: 1, delimited: 2, fixed32: 5 } as const;
const KEY = (1 << 3) | WIRE.delimited;
const HASH_KEY = (2 << 3) | WIRE.delimited;
const RECORD = (3 << 3) | WIRE.delimited;
const KEY_INDEX = (1 << 3) | WIRE.varint;
const HASH_KEY_INDEX = (2 << 3) | WIRE.varint;
const DATA = (3 << 3) | WIRE.delimited;

const DECIMAL = /^\d{1,39}$/;

export interface InnerRecord {
  readonly key: string;
  /** A decimal number. */
  readonly hashKey?: string | undefined;
  readonly data: Buffer;
}

interface IndexedRecord {
  readonly keyIndex: number;
  readonly hashKeyIndex: number | undefined;
  readonly data: Buffer;
}

/** The records of an aggregate, as views of `data`. Anything else, however close, gives `undefined`. */
export function unpackAggregate(data: Buffer): InnerRecord[] | undefined {
  if (data.length <= MAGIC_BYTES + DIGEST_BYTES || data.readUInt32BE(0) !== MAGIC) return undefined;
  const message = data.subarray(MAGIC_BYTES, -DIGEST_BYTES);
  if (!md5(message).equals(data.subarray(-DIGEST_BYTES))) return undefined;
  try {
    return readAggregate(new WireReader(message));
  } catch (error) {
    if (error instanceof Malformed) return undefined;
    throw error;
  }
}

class Malformed extends Error {}

function readAggregate(reader: WireReader): InnerRecord[] {
  const keys: string[] = [];
  const hashKeys: string[] = [];
  const records: IndexedRecord[] = [];
  const end = reader.bytes.length;
  while (reader.offset < end) {
    const tag = reader.varint(end);
    if (tag === RECORD) records.push(readRecord(reader, reader.endOfValue(end)));
    else if (tag === KEY) keys.push(reader.string(end));
    else if (tag === HASH_KEY) hashKeys.push(reader.string(end));
    else reader.skip(tag, end);
  }
  // Unpacking an aggregate of no records would make a stored record vanish.
  if (records.length === 0 || !hashKeys.every((hashKey) => DECIMAL.test(hashKey))) throw new Malformed();
  // The tables may follow the records that point into them.
  return records.map(({ keyIndex, hashKeyIndex, data }) => ({
    key: entryOf(keys, keyIndex),
    hashKey: hashKeyIndex === undefined ? undefined : entryOf(hashKeys, hashKeyIndex),
    data,
  }));
}

function readRecord(reader: WireReader, end: number): IndexedRecord {
  let keyIndex: number | undefined;
  let hashKeyIndex: number | undefined;
  let data: Buffer | undefined;
  while (reader.offset < end) {
    const tag = reader.varint(end);
    if (tag === DATA) data = reader.view(end);
    else if (tag === KEY_INDEX) keyIndex = reader.varint(end);
    else if (tag === HASH_KEY_INDEX) hashKeyIndex = reader.varint(end);
    else reader.skip(tag, end);
  }
  if (keyIndex === undefined || data === undefined) throw new Malformed();
  return { keyIndex, hashKeyIndex, data };
}

function entryOf(table: readonly string[], index: number): string {
  const entry = table[index];
  if (entry === undefined) throw new Malformed();
  return entry;
}

/** Each method is given the end of the enclosing message, and never reads past it. */
class WireReader {
  readonly bytes: Buffer;
  offset = 0;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  /** Inexact above 2^53, which is no valid tag, length or index. */
  varint(end: number): number {
    let value = 0;
    for (let scale = 1; this.offset < end && scale <= 2 ** 63; scale *= 0x80) {
      const byte = this.bytes[this.offset++] ?? 0;
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw new Malformed();
  }

  /** Reads a length, and tells where the value after it ends. */
  endOfValue(end: number): number {
    const length = this.varint(end);
    if (length > end - this.offset) throw new Malformed();
    return this.offset + length;
  }

  view(end: number): Buffer {
    const valueEnd = this.endOfValue(end);
    const start = this.offset;
    this.offset = valueEnd;
    return this.bytes.subarray(start, valueEnd);
  }

  string(end: number): string {
    return this.view(end).toString();
  }

  skip(tag: number, end: number): void {
    const wireType = tag % 8;
    if (tag === wireType) throw new Malformed();
    if (wireType === WIRE.varint) this.varint(end);
    else if (wireType === WIRE.delimited) this.offset = this.endOfValue(end);
    else if (wireType === WIRE.fixed64) this.offset += 8;
    else if (wireType === WIRE.fixed32) this.offset += 4;
    else throw new Malformed();
    if (this.offset > end) throw new Malformed();
  }
}

/** Packs entries into one aggregate. It holds on to their data until `build`. */
export class AggregateBuilder {
  readonly #keys = new StringTable();
  readonly #hashKeys = new StringTable();
  readonly #records: IndexedRecord[] = [];
  #size = MAGIC_BYTES + DIGEST_BYTES;

  get count(): number {
    return this.#records.length;
  }

  /** The exact length that `build` would give after `add(entry)`. */
  sizeWith(entry: PutEntry): number {
    const tables = this.#keys.growthFor(entry.key) + this.#hashKeys.growthFor(entry.hashKey);
    return this.#size + tables + delimitedSize(recordSize(this.#indexed(entry)));
  }

  add(entry: PutEntry): void {
    this.#size = this.sizeWith(entry);
    this.#records.push(this.#indexed(entry));
    this.#keys.add(entry.key);
    this.#hashKeys.add(entry.hashKey);
  }

  build(): Buffer {
    const out = Buffer.allocUnsafe(this.#size);
    let offset = out.writeUInt32BE(MAGIC);
    offset = this.#keys.write(out, offset, KEY);
    offset = this.#hashKeys.write(out, offset, HASH_KEY);
    for (const record of this.#records) {
      offset = writeField(out, offset, RECORD, recordSize(record));
      offset = writeField(out, offset, KEY_INDEX, record.keyIndex);
      if (record.hashKeyIndex !== undefined) offset = writeField(out, offset, HASH_KEY_INDEX, record.hashKeyIndex);
      offset = writeField(out, offset, DATA, record.data.length);
      out.set(record.data, offset);
      offset += record.data.length;
    }
    md5(out.subarray(MAGIC_BYTES, offset)).copy(out, offset);
    return out;
  }

  #indexed({ key, hashKey, data }: PutEntry): IndexedRecord {
    const hashKeyIndex = hashKey === undefined ? undefined : this.#hashKeys.indexFor(hashKey);
    return { keyIndex: this.#keys.indexFor(key), hashKeyIndex, data };
  }
}

/** Strings that stand once in an aggregate, however many records use them. */
class StringTable {
  readonly #indexes = new Map<string, number>();

  /** The index that `text` has, or will have if it is added next. */
  indexFor(text: string): number {
    return this.#indexes.get(text) ?? this.#indexes.size;
  }

  growthFor(text: string | undefined): number {
    return text === undefined || this.#indexes.has(text) ? 0 : delimitedSize(Buffer.byteLength(text));
  }

  add(text: string | undefined): void {
    if (text !== undefined) this.#indexes.set(text, this.indexFor(text));
  }

  write(out: Buffer, start: number, tag: number): number {
    let offset = start;
    for (const text of this.#indexes.keys()) {
      offset = writeField(out, offset, tag, Buffer.byteLength(text));
      offset += out.write(text, offset);
    }
    return offset;
  }
}

function recordSize({ keyIndex, hashKeyIndex, data }: IndexedRecord): number {
  return fieldSize(keyIndex) + (hashKeyIndex === undefined ? 0 : fieldSize(hashKeyIndex)) + delimitedSize(data.length);
}

function delimitedSize(length: number): number {
  return fieldSize(length) + length;
}

/** The size of a one-byte tag and a varint, which holds seven bits a byte. */
function fieldSize(value: number): number {
  return 1 + Math.ceil((32 - Math.clz32(value | 1)) / 7);
}

/** Writes a tag and a varint, and gives the offset after them. */
function writeField(out: Buffer, start: number, tag: number, value: number): number {
  let offset = start;
  let rest = value;
  out[offset++] = tag;
  for (; rest >= 0x80; rest >>>= 7) out[offset++] = rest | 0x80;
  out[offset++] = rest;
  return offset;
}

function md5(bytes: Buffer): Buffer {
  return createHash('md5').update(bytes).digest();
}
