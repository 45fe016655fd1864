import { crc32 } from 'node:zlib';
import type { ApiError } from './api-error.ts';
import { type Body, byteLength, jsonBody } from './wire.ts';

// The SDK's codec copies each payload and sums it in JavaScript, which would be most of this server's work.

const PRELUDE_BYTES = 12;
const CHECKSUM_BYTES = 4;
const STRING_TYPE = 7;

function encodeHeaders(headers: Record<string, string>): Buffer {
  return Buffer.concat(
    Object.entries({ ...headers, ':content-type': 'application/x-amz-json-1.1' }).flatMap(([name, value]) => [
      Buffer.of(name.length),
      Buffer.from(name),
      Buffer.of(STRING_TYPE, value.length >> 8, value.length),
      Buffer.from(value),
    ]),
  );
}

function frame(headers: Buffer, payload: Body): Body {
  const head = Buffer.allocUnsafe(PRELUDE_BYTES + headers.length);
  head.writeUInt32BE(head.length + byteLength(payload) + CHECKSUM_BYTES, 0);
  head.writeUInt32BE(headers.length, 4);
  head.writeUInt32BE(crc32(head.subarray(0, 8)), 8);
  headers.copy(head, PRELUDE_BYTES);
  const checksum = Buffer.allocUnsafe(CHECKSUM_BYTES);
  checksum.writeUInt32BE(payload.reduce((sum, piece) => crc32(piece, sum), crc32(head)));
  return [head, ...payload, checksum];
}

const eventHeaders = (type: string): Buffer => encodeHeaders({ ':message-type': 'event', ':event-type': type });
const SHARD_EVENT_HEADERS = eventHeaders('SubscribeToShardEvent');

export const INITIAL_RESPONSE = frame(eventHeaders('initial-response'), jsonBody({}));

export function eventFrame(payload: Body): Body {
  return frame(SHARD_EVENT_HEADERS, payload);
}

export function exceptionFrame({ type, message }: ApiError): Body {
  return frame(encodeHeaders({ ':message-type': 'exception', ':exception-type': type }), jsonBody({ message }));
}
