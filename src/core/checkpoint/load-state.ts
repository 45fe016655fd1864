import { Failure } from '../errors.ts';
import { unusableCheckpoint } from './file.ts';

export const LOAD_VERSION = 1;

export interface LoadedFile {
  /** As it was typed, for messages. A file is known by its bytes, and may be moved. */
  readonly name: string;
  readonly size: number;
  readonly sha256: string;
  /** How many of its records, from the first on, need not be sent again. */
  readonly records: number;
  readonly done: boolean;
}

/** The checkpoint of `produce`. docs/writing.md describes the format. */
export interface LoadState {
  readonly kind: 'load';
  readonly version: typeof LOAD_VERSION;
  readonly destination: {
    /** The stream's name, or null when each record names its own. */
    readonly stream: string | null;
    readonly region: string;
    /** Null where the stream could not be described. */
    readonly arn: string | null;
    readonly createdAt: string | null;
  };
  /** The flags that decide what a record is, and so what `records` counts, by their long names. */
  readonly framing: Readonly<Record<string, string>>;
  /** Whether any run of this load has rejected a record. */
  readonly hasRejects: boolean;
  readonly files: readonly LoadedFile[];
}

type Fields = Readonly<Record<string, unknown>>;

export function isLoadCheckpoint(value: unknown): boolean {
  return isObject(value) && value.kind === 'load';
}

/** Checks the JSON of the checkpoint at `path`. Throws a `Failure` that says what is wrong with it. */
export function parseLoadState(value: unknown, path: string): LoadState {
  if (isObject(value) && value.kind === 'read') {
    throw new Failure(
      `Checkpoint ${path} belongs to a reader, and not to produce`,
      'Give this load a file of its own.',
    );
  }
  if (!isObject(value) || !isLoadCheckpoint(value)) throw unusableCheckpoint(path, 'is not a checkpoint of a load');
  if (isCount(value.version) && value.version > LOAD_VERSION) {
    throw new Failure(
      `Checkpoint ${path} has version ${value.version}, which is newer than this shardcat knows`,
      'Upgrade shardcat.',
    );
  }
  const checks: Record<keyof Omit<LoadState, 'kind'>, boolean> = {
    version: value.version === LOAD_VERSION,
    destination: isDestination(value.destination),
    framing: isObject(value.framing) && Object.values(value.framing).every(isText),
    hasRejects: typeof value.hasRejects === 'boolean',
    files: Array.isArray(value.files) && value.files.length > 0 && value.files.every(isLoadedFile),
  };
  const [field] = Object.entries(checks).find(([, valid]) => !valid) ?? [];
  if (field) throw unusableCheckpoint(path, `is corrupt: "${field}" is missing or malformed`);
  return value as unknown as LoadState;
}

function isDestination(value: unknown): boolean {
  return (
    isObject(value) &&
    isText(value.region) &&
    [value.stream, value.arn, value.createdAt].every((field) => field === null || isText(field))
  );
}

function isLoadedFile(value: unknown): boolean {
  return (
    isObject(value) &&
    [value.name, value.sha256].every(isText) &&
    [value.size, value.records].every(isCount) &&
    typeof value.done === 'boolean'
  );
}

function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function isText(value: unknown): value is string {
  return typeof value === 'string';
}

function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}
