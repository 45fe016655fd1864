/** Where a record was read. One object serves all the records of a shard. */
export interface Origin {
  readonly stream: string;
  /** Tells apart streams of one name in different regions or accounts. */
  readonly streamArn: string;
  readonly shard: string;
}

/** What the `cloudwatch` decoder knows of one log event. */
export interface LogEvent {
  readonly logGroup: string;
  readonly logStream: string;
  readonly eventTimestamp: number;
  /** The event's place in its batch, from 0. */
  readonly index: number;
}

/**
 * A record that was read. Its strings may be slices of the whole reply and keep that alive:
 * `detach` any that outlive the record.
 */
export class StreamRecord {
  readonly origin: Origin;
  readonly sequence: string;
  /** Arrival time, in whole epoch milliseconds. */
  readonly timestamp: number;
  readonly key: string | null;
  /** The place in a KPL aggregate, from 0. */
  subSequence: number | undefined = undefined;
  hashKey: string | undefined = undefined;
  logEvent: LogEvent | undefined = undefined;
  /** Bytes, or padded base64 as it came off the wire, which most records are printed straight from. */
  #payload: Buffer | string;

  constructor(origin: Origin, sequence: string, timestamp: number, key: string | null, payload: Buffer | string) {
    this.origin = origin;
    this.sequence = sequence;
    this.timestamp = timestamp;
    this.key = key;
    this.#payload = payload;
  }

  get data(): Buffer {
    if (typeof this.#payload === 'string') this.#payload = Buffer.from(this.#payload, 'base64');
    return this.#payload;
  }

  /** The length of `data`, without decoding it. */
  get size(): number {
    const payload = this.#payload;
    if (typeof payload !== 'string') return payload.length;
    const { length } = payload;
    const padding = payload.charCodeAt(length - 1) !== 0x3d ? 0 : payload.charCodeAt(length - 2) === 0x3d ? 2 : 1;
    return (length >>> 2) * 3 - padding;
  }

  /** False when `data` cannot start with the KPL's magic number, without decoding it. */
  get mayBeAggregate(): boolean {
    const payload = this.#payload;
    return typeof payload === 'string' ? payload.startsWith('84maw') : payload[0] === 0xf3;
  }

  /** Writes `data` into `target`, which must have room for `size` bytes, and returns that size. */
  copyTo(target: Buffer, offset: number): number {
    const payload = this.#payload;
    return typeof payload === 'string' ? target.write(payload, offset, 'base64') : payload.copy(target, offset);
  }

  /** The same record with other data, as a decoder gives it. */
  withData(data: Buffer, logEvent?: LogEvent): StreamRecord {
    const record = new StreamRecord(this.origin, this.sequence, this.timestamp, this.key, data);
    record.subSequence = this.subSequence;
    record.hashKey = this.hashKey;
    record.logEvent = logEvent;
    return record;
  }
}

/** A copy of `text` that does not keep alive the string it was sliced from. */
export function detach(text: string): string {
  return Buffer.from(text, 'utf16le').toString('utf16le');
}
