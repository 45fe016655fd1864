import type { RecordLog } from './record-log.ts';
import { firstWhere } from './search.ts';

/** Forgets the oldest records of all the logs until `bytes` are free, and returns how many that took. */
export function evictOldest(allLogs: readonly RecordLog[], bytes: number): number {
  const logs = allLogs.filter((log) => log.first < log.end);
  const oldest = logs.reduce((time, log) => Math.min(time, log.timeOf(log.first)), Infinity);
  const newest = logs.reduce((time, log) => Math.max(time, log.timeOf(log.end - 1)), -Infinity);
  const bytesThrough = (time: number): number =>
    logs.reduce((sum, log) => sum + log.bytesBefore(log.firstSince(time + 1)), 0);
  const cutoff = firstWhere(oldest, newest, (time) => bytesThrough(time) >= bytes);

  let owed = bytes;
  let evicted = 0;
  const forgetBefore = (log: RecordLog, record: number): void => {
    owed -= log.bytesBefore(record);
    evicted += record - log.first;
    log.forgetBefore(record);
  };
  for (const log of logs) forgetBefore(log, log.firstSince(cutoff));
  // Many records may share the cutoff's millisecond: only as many of them go as must.
  for (const log of logs) {
    const enough = firstWhere(log.first, log.firstSince(cutoff + 1), (record) => log.bytesBefore(record) >= owed);
    forgetBefore(log, enough);
  }
  return evicted;
}
