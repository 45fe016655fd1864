import { abortScope } from '../abort.ts';
import { sleep } from '../clock.ts';
import { codeOf } from '../errors.ts';
import type { Admit, Page, StartingPoint } from '../kinesis/api.ts';
import { ServiceError } from '../kinesis/service-error.ts';
import type { Stream } from '../kinesis/stream.ts';
import type { Runtime } from '../runtime.ts';
import type { CallRates } from './call-rate.ts';
import {
  type Batch,
  endOfShard,
  LONG_STALL,
  type ShardRequest,
  type ShardSource,
  toBatch,
  whilePaused,
} from './source.ts';

export interface PollingOptions {
  readonly pollInterval: number;
  readonly maxRecords: number;
  /** Bytes a second and shard. No one reply should hold more. */
  readonly maxReadRate?: number | undefined;
}

/** A record's bytes on the wire, until we have seen one. */
const FIRST_GUESS = 1024;
/** A page with zero lag may still have been cut short by its size. */
const LARGE_PAGE = 1024 * 1024;
/** How long an emulator gets to answer AT_TIMESTAMP, and how much longer for each call ahead in the queue. */
const TIMESTAMP_PATIENCE = 1500;
const PATIENCE_PER_CALL = 10;

class NoRoom extends Error {
  readonly bytes: number;

  constructor(bytes: number) {
    super('The reply does not fit the memory budget');
    this.bytes = bytes;
  }
}

/** Takes a call out of its run of retries, so that the next attempt starts a new one. */
class LostWhileStalled extends Error {}

/** What the pollers of one stream have in common. */
interface Shared {
  readonly rates: CallRates;
  /** The size of a record as last seen on any shard. */
  recordBytes: number;
  opening: number;
}

export function pollingSource(
  stream: Stream,
  rates: CallRates,
  options: PollingOptions,
  runtime: Runtime,
): ShardSource {
  const shared: Shared = { rates, recordBytes: FIRST_GUESS, opening: 0 };
  return { read: (request, signal) => new Poller(stream, options, runtime, shared, request, signal).batches() };
}

class Poller {
  #recordBytes: number | undefined;

  constructor(
    private readonly stream: Stream,
    private readonly options: PollingOptions,
    private readonly runtime: Runtime,
    private readonly shared: Shared,
    private readonly request: ShardRequest,
    private readonly signal: AbortSignal,
  ) {}

  async *batches(): AsyncGenerator<Batch> {
    const { allowance, stats } = this.request;
    let iterator = await this.#open();
    let ceiling = this.options.maxRecords;
    while (iterator !== undefined) {
      const room = allowance.pageBytes;
      if (allowance.held > room) await whilePaused(stats, allowance.drainTo(room, this.signal));
      const limit = Math.min(ceiling, this.#limit());
      try {
        const { batch, next } = await this.#fetch(iterator, limit);
        const current = batch.millisBehind === 0 && batch.records.length < limit && batch.heldBytes < LARGE_PAGE;
        allowance.hungry = !current && batch.records.length > 0;
        yield batch;
        if (next === undefined) return;
        iterator = next;
        ceiling = this.options.maxRecords;
        if (current) await this.#rest();
      } catch (error) {
        if (error instanceof NoRoom) {
          ceiling = Math.max(1, Math.floor(limit * Math.min(0.5, allowance.safePageBytes / error.bytes)));
          await whilePaused(stats, allowance.drainTo(0, this.signal));
        } else if (codeOf(error) === 'ExpiredIteratorException') {
          this.runtime.log.detail(`Renewing the iterator of ${this.request.origin.shard}`);
          iterator = await this.#open();
        } else if (!(error instanceof LostWhileStalled)) throw error;
      }
    }
    yield endOfShard(this.runtime.clock.now());
  }

  /** A shard with no backlog is left alone for a while: its five calls a second are shared with other readers. */
  async #rest(): Promise<void> {
    const { clock } = this.runtime;
    const { dueAt, closedAt } = this.request;
    const pause = Math.min(this.options.pollInterval, Math.min(dueAt, closedAt ?? Infinity) - clock.now());
    if (pause > 0) await sleep(clock, pause, this.signal);
  }

  #limit(): number {
    const bytes = Math.min(this.request.allowance.pageBytes, this.options.maxReadRate ?? Infinity);
    return Math.max(1, Math.floor(bytes / (this.#recordBytes ?? this.shared.recordBytes)));
  }

  async #fetch(iterator: string, limit: number): Promise<{ batch: Batch; next: string | undefined }> {
    const { stream, request, signal } = this;
    const { allowance, stats, origin, cursor } = request;
    const { clock } = this.runtime;
    let askedAt = 0;
    let held = 0;
    let stalled = false;
    const admit: Admit = (bytes) => {
      if (allowance.tryTake(bytes)) {
        held = bytes;
        return undefined;
      }
      if (allowance.shouldRefuse(bytes, limit > 1)) throw new NoRoom(bytes);
      const parkedAt = clock.now();
      return whilePaused(stats, allowance.take(bytes, signal)).then(() => {
        stalled = clock.now() - parkedAt >= LONG_STALL;
        held = bytes;
      });
    };
    const attempt = async (): Promise<Page> => {
      askedAt = clock.now();
      held = 0;
      try {
        return await stream.api.getRecords(stream.ref, { origin, iterator, limit, admit }, signal);
      } catch (error) {
        allowance.release(held);
        throw stalled && error instanceof ServiceError && error.fault === 'transient' ? new LostWhileStalled() : error;
      }
    };
    const page = await this.#call('GetRecords', attempt);
    stats.fetchMs += clock.now() - askedAt;
    if (page.records.length > 0 && held > 0) this.#recordBytes = this.shared.recordBytes = held / page.records.length;
    const records = cursor.advance(page, askedAt);
    return { batch: toBatch(page, records, held, askedAt), next: page.next };
  }

  async #open(): Promise<string | undefined> {
    const { cursor } = this.request;
    let point = await cursor.startingPoint(this.signal);
    // kinesalite never answers when no record is at or after the time. The cursor drops the earlier records.
    const patience = abortScope(this.signal);
    const hasQuirk = point.type === 'AT_TIMESTAMP' && this.stream.api.endpoint.emulated;
    const wait = TIMESTAMP_PATIENCE + PATIENCE_PER_CALL * this.shared.opening++;
    const cancel = hasQuirk ? this.runtime.clock.after(wait, patience.abort) : undefined;
    const iterator = await this.#getIterator(point, patience.signal)
      .catch((error) => {
        if (!patience.signal.aborted || this.signal.aborted) throw error;
        point = { type: 'TRIM_HORIZON' };
        return this.#getIterator(point, this.signal);
      })
      .finally(() => {
        this.shared.opening--;
        cancel?.();
        patience.abort();
      });
    cursor.opened(point);
    this.request.onPositioned();
    return iterator;
  }

  #getIterator(point: StartingPoint, signal: AbortSignal): Promise<string | undefined> {
    const { api, ref } = this.stream;
    return this.#call('GetShardIterator', () => api.getShardIterator(ref, this.request.origin.shard, point, signal));
  }

  #call<T>(operation: string, call: () => Promise<T>): Promise<T> {
    const { signal, request } = this;
    const rate = this.shared.rates.of(operation, request.origin.shard);
    return this.stream.retrier.run(
      () => rate.run(call, signal),
      signal,
      (error) => request.onRetry(error),
    );
  }
}
