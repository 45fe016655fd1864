import type { Page, StartingPoint } from '../kinesis/api.ts';
import { detach, type StreamRecord } from '../record.ts';
import { RecordList } from '../record-list.ts';
import { compareSequences, type ShardProgress } from './progress.ts';
import type { Timeline } from './timeline.ts';

/** How far a shard has been fetched, so that a source can open it again with no gap and no repeat. */
export class Cursor {
  readonly #timeline: Timeline;
  #latest: boolean;
  #point: StartingPoint;
  #through: number;
  /** Records before this time, or up to this sequence number, are dropped until the first that is not. */
  #notBefore: number | undefined;
  #fetched: { sequence: string; inclusive: boolean } | undefined;

  /** With `latest`, the first opening is at LATEST, and the position is the anchor for any later one. */
  constructor({ position, through }: ShardProgress, latest: boolean, timeline: Timeline) {
    this.#timeline = timeline;
    this.#latest = latest;
    this.#through = through;
    this.#point = { type: 'TRIM_HORIZON' };
    if (position.kind === 'time') {
      // Times travel as fractional seconds, which can round to the next millisecond. Ask early, and drop the excess.
      this.#point = { type: 'AT_TIMESTAMP', time: Math.max(0, position.time - 1) };
      this.#notBefore = position.time;
    } else if (position.kind === 'at' || position.kind === 'after') {
      const inclusive = position.kind === 'after';
      this.#point = { type: inclusive ? 'AFTER_SEQUENCE_NUMBER' : 'AT_SEQUENCE_NUMBER', sequence: position.sequence };
      this.#fetched = { sequence: position.sequence, inclusive };
    }
  }

  /** Server time up to which everything has been fetched. */
  get through(): number {
    return this.#through;
  }

  async startingPoint(signal: AbortSignal): Promise<StartingPoint> {
    if (this.#latest) return { type: 'LATEST' };
    // A trimmed sequence number may be refused, or lead through minutes of empty pages.
    if (this.#timeline.checkForGap(this.#through)) return { type: 'TRIM_HORIZON' };
    // The service refuses a time in its future.
    if (this.#point.type === 'AT_TIMESTAMP') await this.#timeline.reach(this.#point.time, signal);
    return this.#point;
  }

  /** The service accepted `point`. LATEST is never used again, as it would skip whatever came in between. */
  opened(point: StartingPoint): void {
    this.#latest = false;
    if (point.type === 'LATEST') this.#notBefore = undefined;
    else if (point.type === 'TRIM_HORIZON' && this.#point.type === 'AT_TIMESTAMP')
      this.#notBefore = this.#point.time + 1;
  }

  /** Takes a page that was asked for at local time `askedAt`, and gives its records that are new. */
  advance({ records, millisBehind, next }: Page, askedAt: number): RecordList {
    const last = records.at(-1);
    if (!last) {
      // A shard's last page has zero lag however long ago it closed, and its children take over this time.
      if (next !== undefined) this.#through = Math.max(this.#through, this.#timeline.atLeast(askedAt) - millisBehind);
      return records;
    }
    const first = records.findIndex((record) => this.#isNew(record));
    if (first < 0 && this.#fetched) return RecordList.EMPTY;
    const sequence = detach(last.sequence);
    this.#point = { type: 'AFTER_SEQUENCE_NUMBER', sequence };
    if (first < 0) return RecordList.EMPTY;
    this.#notBefore = undefined;
    this.#fetched = { sequence, inclusive: true };
    this.#through = this.#timeline.withinRetention(last.timestamp);
    return records.slice(first);
  }

  /** Takes a subscription's continuation number, which also moves when there is no data. */
  continueAfter(sequence: string): void {
    if (this.#fetched && compareSequences(sequence, this.#fetched.sequence) <= 0) return;
    this.#point = { type: 'AFTER_SEQUENCE_NUMBER', sequence };
  }

  #isNew({ sequence, timestamp }: StreamRecord): boolean {
    if (this.#notBefore !== undefined) return timestamp >= this.#notBefore;
    if (!this.#fetched) return true;
    const order = compareSequences(sequence, this.#fetched.sequence);
    return order > 0 || (order === 0 && !this.#fetched.inclusive);
  }
}
