import { ShardQuota } from './quotas.ts';
import { type NewRecord, RecordLog, type Usage } from './storage/record-log.ts';

/** Both ends are included. */
export interface HashRange {
  readonly start: bigint;
  readonly end: bigint;
}

export interface ShardOrigin {
  readonly index: number;
  readonly range: HashRange;
  readonly parents: readonly Shard[];
  readonly openedAt: number;
  /** Tells this stream's sequence numbers from those of any other, also one of the same name. */
  readonly salt: bigint;
  readonly usage: Usage;
}

/** Keeps a tick at 16 digits, and exact. */
const FIRST_TICK = 1e15;
const SEQUENCE_PREFIX = '4959';

/**
 * A sequence number has 56 digits: a prefix, a tick and the shard's own 36-digit suffix, which puts the shard's index
 * in bits 4 to 35 as AWS does. Records have the odd ticks. The even ones stand for the gaps between them, so there is a
 * number to continue from before any record exists. A child's ticks follow its parents'.
 */
export class Shard {
  readonly id: string;
  readonly index: number;
  readonly range: HashRange;
  readonly parents: readonly Shard[];
  readonly children: Shard[] = [];
  readonly openedAt: number;
  closedAt: number | undefined;
  readonly log: RecordLog;
  readonly quota = new ShardQuota();
  readonly counters = { recordsStored: 0, recordsRefused: 0, reads: 0, readsThrottled: 0, recordsServed: 0 };
  /** Called when a record arrives or the shard closes. */
  readonly watchers = new Set<() => void>();
  readonly #firstTick: number;
  readonly #suffix: string;

  constructor({ index, range, parents, openedAt, salt, usage }: ShardOrigin) {
    this.id = `shardId-${String(index).padStart(12, '0')}`;
    this.index = index;
    this.range = range;
    this.parents = parents;
    this.openedAt = openedAt;
    this.log = new RecordLog(usage);
    this.#firstTick = Math.max(FIRST_TICK, ...parents.map((parent) => parent.#tickBefore(parent.log.end + 1)));
    this.#suffix = String((salt << 36n) | (BigInt(index) << 4n) | 2n).padStart(36, '0');
    for (const parent of parents) parent.children.push(this);
  }

  get open(): boolean {
    return this.closedAt === undefined;
  }

  /** Returns the record's sequence number. */
  append(record: NewRecord, time: number): string {
    const sequence = this.#sequenceAt(this.#tickBefore(this.log.end) + 1);
    this.log.append(record, sequence, Math.floor(time));
    this.counters.recordsStored++;
    if (this.watchers.size > 0) this.#notify();
    return sequence;
  }

  close(now: number): void {
    this.closedAt = now;
    this.#notify();
  }

  /** The number of the gap before a record. Reading at it or after it starts with that record. */
  sequenceBefore(record: number): string {
    return this.#sequenceAt(this.#tickBefore(record));
  }

  /** The first record at or after `sequence`, or only after it. Undefined if this shard never gave out that number. */
  locate(sequence: string, side: 'at' | 'after'): number | undefined {
    const tick = Number(sequence.slice(SEQUENCE_PREFIX.length, -this.#suffix.length));
    const known = tick >= this.#firstTick && tick <= this.#tickBefore(this.log.end);
    if (!known || this.#sequenceAt(tick) !== sequence) return undefined;
    return (side === 'at' ? Math.floor : Math.ceil)((tick - this.#firstTick) / 2);
  }

  #tickBefore(record: number): number {
    return this.#firstTick + 2 * record;
  }

  #sequenceAt(tick: number): string {
    return `${SEQUENCE_PREFIX}${tick}${this.#suffix}`;
  }

  #notify(): void {
    for (const watcher of this.watchers) watcher();
  }
}
