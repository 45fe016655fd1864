import { detach, type Origin } from '../record.ts';
import type { Runtime } from '../runtime.ts';
import type { Sink } from './delivery.ts';
import type { End, OpenStream, ReaderOptions } from './plan.ts';
import { type PollingOptions, pollingSource } from './polling.ts';
import { type Beginning, type Position, positionAt, type StreamProgress } from './progress.ts';
import { runReader } from './reader.ts';
import { ReadStats } from './stats.ts';

interface Sighting {
  readonly origin: Origin;
  readonly sequence: string;
  readonly subSequence: number | undefined;
}

interface Window {
  /** At least its newest `count` records, oldest first. */
  readonly newest: Sighting[];
  /** The sequence number of each shard's newest record. */
  readonly tips: Map<Origin, string>;
  /** Present when it had too many records: the arrival time of the first. */
  crowdedFrom?: number;
}

type SearchOptions = Omit<ReaderOptions, 'resumable'> & PollingOptions;

const FIRST_LOOK_BACK = 4000;
const WIDENING = 16;

/**
 * Finds where the newest `count` records before `cutoff` start, and gives each stream's progress at that point.
 *
 * Kinesis reads only forwards, so this reads adjacent windows back in time, each wider than the last. A window that
 * turns out to hold far too many records is given up after a few, and halved.
 */
export async function findLast(
  streams: readonly (OpenStream & { readonly end: End })[],
  count: number,
  cutoff: number,
  options: SearchOptions,
  runtime: Runtime,
  signal: AbortSignal,
): Promise<(open: OpenStream) => StreamProgress> {
  const search = new Search(streams, count, options, runtime, signal);
  const oldest = Math.min(...streams.map(({ summary, timeline }) => Math.max(summary.createdAt, timeline.horizon)));
  /** Newest first. Together they hold all from `until` to the cutoff. */
  const windows: Window[] = [];
  let found = 0;
  let until = cutoff;
  let crowdedFrom: number | undefined;
  let lookBack = FIRST_LOOK_BACK;
  // The present is rounded up. A run that ends there would also print all that a busy stream gains during the search.
  const early = streams.filter(({ end, timeline }) => end.cutoff <= cutoff && timeline.atLeast() < cutoff);
  if (early.length > 0) {
    const { newest } = await search.read(cutoff - lookBack, cutoff, false);
    if (newest.length > 0) for (const { timeline } of early) await timeline.reach(cutoff, signal);
    else [until, lookBack] = [cutoff - lookBack, lookBack * WIDENING];
  }
  for (; found < count && until > -Infinity; lookBack *= WIDENING) {
    const guess = crowdedFrom === undefined ? until - lookBack : Math.floor((crowdedFrom + until) / 2);
    const from = guess <= oldest ? -Infinity : guess;
    const window = await search.read(from, until, guess === crowdedFrom);
    if (window.crowdedFrom === undefined) {
      windows.push(window);
      found += window.newest.length;
      until = from;
    } else crowdedFrom = Math.min(until - 1, Math.max(guess, oldest, window.crowdedFrom));
  }
  return (open) => progressAt(open, windows.toReversed(), count, until);
}

function progressAt(open: OpenStream, windows: Window[], count: number, from: number): StreamProgress {
  const through = open.timeline.atLeast();
  const progress: StreamProgress = { beginning: beginningAt(from), through, shards: new Map() };
  const place = (origin: Origin, position: Position): void => {
    if (origin.streamArn === open.summary.arn) progress.shards.set(origin.shard, { position, through });
  };
  for (const { tips } of windows) for (const [origin, sequence] of tips) place(origin, { kind: 'after', sequence });
  const chosen = windows.flatMap(({ newest }) => newest).slice(-count);
  for (const { origin, sequence, subSequence } of chosen.reverse()) place(origin, positionAt(sequence, subSequence));
  return progress;
}

function beginningAt(time: number): Beginning {
  return time === -Infinity ? { kind: 'earliest' } : { kind: 'time', time };
}

class Search {
  /** A window with more records than this is too wide. */
  readonly #crowd: number;

  constructor(
    private readonly streams: readonly OpenStream[],
    private readonly count: number,
    private readonly options: SearchOptions,
    private readonly runtime: Runtime,
    private readonly signal: AbortSignal,
  ) {
    this.#crowd = 3 * count + 200;
  }

  /** Gives up on a crowded window, unless it must be read `whole`. */
  async read(from: number, until: number, whole: boolean): Promise<Window> {
    const { options, runtime, count } = this;
    const shards = this.streams.reduce((sum, { summary }) => sum + summary.openShards, 0);
    const pageRecords = whole ? Infinity : Math.ceil(this.#crowd / Math.min(Math.max(1, shards), 6));
    const polling = { ...options, maxRecords: Math.min(options.maxRecords, pageRecords) };
    const plans = this.streams.map((open) => ({
      ...open,
      source: pollingSource(open.stream, open.rates, polling, runtime),
      progress: { beginning: beginningAt(from), through: open.timeline.atLeast(), shards: new Map() },
      latest: false,
      end: { cutoff: until, dueAt: -Infinity },
    }));
    const window: Window = { newest: [], tips: new Map() };
    let firstArrival = from;
    const sink: Sink = {
      window: 1,
      full: false,
      add({ origin, sequence, subSequence, timestamp }) {
        if (window.newest.length === 0) firstArrival = timestamp;
        const sighting = { origin, sequence: detach(sequence), subSequence };
        window.tips.set(origin, sighting.sequence);
        if (window.newest.push(sighting) > 2 * count) window.newest.splice(0, count);
      },
      flush: async () => 0,
    };
    const stats = new ReadStats();
    const reading = {
      sink,
      count: whole ? undefined : this.#crowd,
      // Filters apply to the records that are found, not to the search.
      selection: { ...options.selection, keys: [] },
      ordering: { drift: 0, idleAfter: Infinity },
      resumable: false,
      deaggregate: options.deaggregate,
      maxMemory: options.maxMemory,
      maxReadRate: options.maxReadRate,
      discoveryInterval: options.discoveryInterval,
    };
    await runReader(plans, reading, stats, runtime, this.signal);
    return whole || stats.delivered < this.#crowd ? window : { ...window, crowdedFrom: firstArrival };
  }
}
