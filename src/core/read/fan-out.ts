import { abortScope } from '../abort.ts';
import { sleep } from '../clock.ts';
import type { Admit, Consumer } from '../kinesis/api.ts';
import type { Backoff } from '../kinesis/retry.ts';
import { ServiceError } from '../kinesis/service-error.ts';
import type { Stream } from '../kinesis/stream.ts';
import type { Runtime } from '../runtime.ts';
import { formatDuration } from '../text.ts';
import { Rivalry } from './rivalry.ts';
import {
  type Batch,
  endOfShard,
  LONG_STALL,
  type ShardRequest,
  type ShardSource,
  toBatch,
  whilePaused,
} from './source.ts';

/** A healthy subscription sends an event about every five seconds, with or without records. */
const SILENCE = 15_000;
/** A large event gets longer, as the link may be slow. */
const SLOWEST_BYTES_PER_MS = 20;
/** The service allows one SubscribeToShard a second, for a consumer and shard. */
const CALL_SPACING = 1000;
/** An event is held twice while it is decoded. Polling must leave that aside, as smaller pages would slow it. */
const COST_PER_BYTE = 2;
const NETWORK_ADVICE = 'Check the network and any proxy, or poll without --efo.';

/** `shared` says that the consumer has a name by which another process could be using it. */
export function fanOutSource(stream: Stream, consumer: Consumer, shared: boolean, runtime: Runtime): ShardSource {
  return { read: (request, signal) => new Subscriber(stream, consumer, shared, runtime, request, signal).batches() };
}

class Subscriber {
  readonly #rivalry: Rivalry;
  #backoff: Backoff | undefined;

  constructor(
    private readonly stream: Stream,
    private readonly consumer: Consumer,
    shared: boolean,
    private readonly runtime: Runtime,
    private readonly request: ShardRequest,
    private readonly signal: AbortSignal,
  ) {
    this.#rivalry = new Rivalry(consumer.name, request.origin.shard, shared, runtime.clock);
  }

  async *batches(): AsyncGenerator<Batch> {
    const { clock, log } = this.runtime;
    for (;;) {
      const startedAt = clock.now();
      let delay = 0;
      try {
        if (yield* this.#subscription()) return;
        log.detail(`Renewing the subscription to ${this.request.origin.shard}`);
      } catch (error) {
        this.signal.throwIfAborted();
        delay = this.#delayAfter(error);
      }
      await sleep(clock, Math.max(delay, startedAt + CALL_SPACING - clock.now()), this.signal);
    }
  }

  #delayAfter(error: unknown): number {
    if (!(error instanceof ServiceError)) throw error;
    this.request.onRetry(error);
    if (error.code === 'ResourceInUseException') {
      this.#rivalry.refused(error);
      this.runtime.log.detail(`${error.message}; subscribing again`);
      return CALL_SPACING * (1 + this.runtime.random() / 4);
    }
    this.#rivalry.interrupted();
    this.#backoff ??= this.stream.retrier.backoff();
    return this.#backoff.delayAfter(error);
  }

  /** Returns whether the shard has ended. A subscription that ends quietly says nothing about that. */
  async *#subscription(): AsyncGenerator<Batch, boolean> {
    const { request, stream } = this;
    const { origin, cursor, allowance } = request;
    const { clock } = this.runtime;
    const scope = abortScope(this.signal);
    let stopWatching = (): void => {};
    const watchForSilence = (extra = 0): void => {
      stopWatching();
      stopWatching = clock.after(SILENCE + extra, () =>
        scope.abort(this.#fault(`was silent for ${formatDuration(SILENCE)}`)),
      );
    };
    let held = 0;
    const admit: Admit = (bytes) => {
      const cost = COST_PER_BYTE * bytes;
      const admitted = (): undefined => {
        held += cost;
        watchForSilence(bytes / SLOWEST_BYTES_PER_MS);
      };
      if (allowance.tryTake(cost)) return admitted();
      stopWatching();
      const parkedAt = clock.now();
      return whilePaused(request.stats, allowance.take(cost, scope.signal)).then(() => {
        if (clock.now() - parkedAt >= LONG_STALL) this.#backoff = undefined;
        admitted();
      });
    };

    try {
      const start = await cursor.startingPoint(scope.signal);
      const askedAt = clock.now();
      const events = await stream.api.subscribe({ origin, consumerArn: this.consumer.arn, start, admit }, scope.signal);
      cursor.opened(start);
      request.onPositioned();
      this.#rivalry.subscribed();
      let received = 0;
      let quietEvents = 0;
      watchForSilence();
      for await (const page of events) {
        // While the receiver holds us up, the silence is ours.
        stopWatching();
        received++;
        this.#backoff = undefined;
        const batch = toBatch(page, cursor.advance(page, askedAt), held, askedAt);
        held = 0;
        yield batch;
        if (page.next === undefined) return true;
        cursor.continueAfter(page.next);
        quietEvents = batch.caughtUp ? quietEvents + 1 : 0;
        if (batch.caughtUp && this.#needsFreshProof(askedAt, quietEvents)) {
          this.#rivalry.interrupted();
          return false;
        }
        if (quietEvents > 1 && askedAt >= this.#silentEndFrom()) {
          yield endOfShard(askedAt);
          return true;
        }
        watchForSilence();
      }
      scope.signal.throwIfAborted();
      this.#rivalry.ended();
      if (received === 0) throw this.#fault('ended before its first event');
      return false;
    } catch (error) {
      throw scope.signal.aborted ? scope.signal.reason : error;
    } finally {
      stopWatching();
      scope.abort();
      allowance.release(held);
    }
  }

  /** An event may have waited in a buffer for any time, so only a later subscription proves that nothing is left. */
  #needsFreshProof(askedAt: number, quietEvents: number): boolean {
    const passedSinceAsking = (time: number): boolean => askedAt < time && time <= this.runtime.clock.now();
    return passedSinceAsking(this.request.dueAt) || (quietEvents > 1 && passedSinceAsking(this.#silentEndFrom()));
  }

  /** kinesis-local never signals the end of a shard. There, a closed shard that stays caught up has ended. */
  #silentEndFrom(): number {
    return (this.stream.api.endpoint.emulated ? this.request.closedAt : undefined) ?? Infinity;
  }

  #fault(problem: string): ServiceError {
    const { stream, shard } = this.request.origin;
    return new ServiceError(
      'TimeoutError',
      'transient',
      `The subscription to ${shard} of ${stream} ${problem}`,
      NETWORK_ADVICE,
    );
  }
}
