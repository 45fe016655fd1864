import { deflateSync, gzipSync } from 'node:zlib';

/** What a CloudWatch Logs subscription writes, with one event a message. */
export function logBatch(messages: string[], fields = {}) {
  const logEvents = messages.map((message, index) => ({
    id: `${index}`,
    timestamp: 1_772_373_600_000 + index,
    message,
  }));
  const batch = { messageType: 'DATA_MESSAGE', logGroup: '/app', logStream: 'web-1', logEvents, ...fields };
  return gzipSync(JSON.stringify(batch));
}

/** What Glue's serializers write. */
export function glueRecord(id: string, payload: Buffer | string, { zlib = false } = {}) {
  const header = Buffer.from(`03${zlib ? '05' : '00'}${id.replaceAll('-', '')}`, 'hex');
  return Buffer.concat([header, zlib ? deflateSync(payload) : Buffer.from(payload)]);
}
