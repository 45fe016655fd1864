import { isAscii } from 'node:buffer';
import { type Origin, StreamRecord } from '../../record.ts';
import { UNUSUAL } from './records-array.ts';

const QUOTE = 0x22;
const COMMA = 0x2c;
const DOT = 0x2e;
const ZERO = 0x30;
const BACKSLASH = 0x5c;
const OPEN_BRACE = 0x7b;
const CLOSE_BRACE = 0x7d;

const SEQUENCE = '"SequenceNumber":"';
const TIMESTAMP = '"ApproximateArrivalTimestamp":';
const DATA = '"Data":"';
const KEY = '"PartitionKey":"';

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
/** A field that we have no use for, such as `EncryptionType`, with a plain value; or a null key. */
const OTHER_FIELD =
  /"(?!(?:SequenceNumber|ApproximateArrivalTimestamp|Data|PartitionKey)")\w+":(?:"[^"\\]*"|null|true|false|\d+)|"PartitionKey":null/y;

/** Makes records of the compact JSON that servers send, with their fields in any order, leaving the data in base64. */
export class RecordScanner {
  readonly records: StreamRecord[] = [];
  readonly #body: Buffer;
  readonly #text: string;
  readonly #origin: Origin;
  readonly #ascii: boolean;
  /** The first backslash that has not been passed. Most replies have none, and then no string needs a second look. */
  #backslash: number;
  /** The index after the value that was read last. */
  #end = 0;

  /** `text` is `body` read as latin1. */
  constructor(body: Buffer, text: string, origin: Origin) {
    this.#body = body;
    this.#text = text;
    this.#origin = origin;
    this.#ascii = isAscii(body);
    this.#backslash = this.#backslashFrom(0);
  }

  /** Reads the record at `start`. Gives the index after it, or `UNUSUAL`. */
  scan(start: number): number {
    const body = this.#body;
    const text = this.#text;
    if (body[start] !== OPEN_BRACE) return UNUSUAL;
    let sequence: string | undefined;
    let timestamp: number | undefined;
    let data: string | undefined;
    let key: string | null = null;
    let at = start;
    do {
      const initial = body[++at + 1];
      if (initial === 0x53 && text.startsWith(SEQUENCE, at)) sequence = this.#string(at + SEQUENCE.length);
      else if (initial === 0x41 && text.startsWith(TIMESTAMP, at)) timestamp = this.#millis(at + TIMESTAMP.length);
      else if (initial === 0x44 && text.startsWith(DATA, at)) data = this.#string(at + DATA.length);
      else if (initial === 0x50 && text.startsWith(KEY, at)) key = this.#key(at + KEY.length);
      else if (!this.#skip(OTHER_FIELD, at)) return UNUSUAL;
      at = this.#end;
    } while (body[at] === COMMA);
    if (body[at] !== CLOSE_BRACE || !sequence || timestamp === undefined || data === undefined) return UNUSUAL;
    this.records.push(new StreamRecord(this.#origin, sequence, timestamp, key, asPayload(data)));
    return at + 1;
  }

  /** The string whose first character is at `start`. */
  #string(start: number): string {
    const quote = this.#text.indexOf('"', start);
    if (quote < 0) throw new SyntaxError('Unterminated string');
    if (this.#backslash < start) this.#backslash = this.#backslashFrom(start);
    if (this.#backslash < quote) return this.#escapedString(start, quote);
    this.#end = quote + 1;
    return this.#text.slice(start, quote);
  }

  #escapedString(start: number, firstQuote: number): string {
    const body = this.#body;
    let end = firstQuote;
    // Only a quote that follows a backslash can be an escaped one.
    if (body[end - 1] === BACKSLASH) {
      end = this.#backslash;
      while (end < body.length && body[end] !== QUOTE) end += body[end] === BACKSLASH ? 2 : 1;
    }
    this.#end = end + 1;
    return JSON.parse(this.#ascii ? this.#text.slice(start - 1, end + 1) : body.toString('utf8', start - 1, end + 1));
  }

  #key(start: number): string {
    const key = this.#string(start);
    const escaped = this.#backslash < this.#end;
    return this.#ascii || escaped ? key : this.#body.toString('utf8', start, this.#end - 1);
  }

  /** Epoch seconds as whole milliseconds. `1545084650.987` and AWS's `1.545084650987E9` are read digit by digit. */
  #millis(start: number): number | undefined {
    const body = this.#body;
    let digits = 0;
    let dot = -1;
    let at = start;
    for (; ; at++) {
      const digit = (body[at] as number) - ZERO;
      if (digit >= 0 && digit <= 9) digits = digits * 10 + digit;
      else if (body[at] === DOT && dot < 0) dot = at;
      else break;
    }
    let shift = dot < 0 ? 3 : 4 + dot - at;
    if (body[at] === 0x45 && body[at + 1] === 0x39) {
      shift += 9;
      at += 2;
    }
    this.#end = at;
    const plain = digits > 0 && digits < 1e15 && shift >= 0 && (body[at] === COMMA || body[at] === CLOSE_BRACE);
    if (plain) return shift === 0 ? digits : digits * 10 ** shift;
    return this.#skip(NUMBER, start) ? toMillis(Number(this.#text.slice(start, this.#end))) : undefined;
  }

  #skip(pattern: RegExp, start: number): boolean {
    pattern.lastIndex = start;
    const found = pattern.test(this.#text);
    this.#end = found ? pattern.lastIndex : UNUSUAL;
    return found;
  }

  #backslashFrom(start: number): number {
    const index = this.#text.indexOf('\\', start);
    return index < 0 ? this.#text.length : index;
  }
}

export function toMillis(seconds: number): number {
  return Math.round(seconds * 1000);
}

/** A record keeps padded base64 as it is. Any other kind is decoded now. */
export function asPayload(base64: string): string | Buffer {
  return base64.length % 4 === 0 ? base64 : Buffer.from(base64, 'base64');
}
