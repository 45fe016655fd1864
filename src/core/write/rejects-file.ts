import { closeSync, fstatSync, fsyncSync, openSync, readSync, writeFileSync } from 'node:fs';
import { rejectLine } from '../codec/input/rejects.ts';
import { fileFailure } from '../errors.ts';
import type { Outgoing, Place } from './outgoing.ts';
import type { Rejects } from './writer.ts';

const NEWLINE = 0x0a;

/** A file of JSON lines that is only ever added to. Rejects are few, so each is written before the run goes on. */
export class RejectsFile implements Rejects {
  /** Whether the file had something in it already. */
  readonly appending: boolean;
  readonly #path: string;
  readonly #descriptor: number;
  readonly #syncs: boolean;
  #lastLineIsOpen: boolean;
  #unsynced = false;

  constructor(path: string) {
    this.#path = path;
    this.#descriptor = this.#attempt(() => openSync(path, 'a'));
    const stats = fstatSync(this.#descriptor);
    this.#syncs = stats.isFile();
    this.appending = stats.isFile() && stats.size > 0;
    this.#lastLineIsOpen = this.appending && this.#attempt(() => byteAt(path, stats.size - 1)) !== NEWLINE;
  }

  add(record: Outgoing, place: Place, reason: string): void {
    const { key, hashKey, stream, unencoded, data } = record;
    const line = rejectLine({
      file: place.source,
      line: place.line,
      reason,
      stream,
      key,
      hashKey,
      data: unencoded ?? data,
    });
    this.#attempt(() =>
      writeFileSync(this.#descriptor, this.#lastLineIsOpen ? Buffer.concat([Buffer.of(NEWLINE), line]) : line),
    );
    this.#lastLineIsOpen = false;
    this.#unsynced = this.#syncs;
  }

  sync(): void {
    if (this.#unsynced) this.#attempt(() => fsyncSync(this.#descriptor));
    this.#unsynced = false;
  }

  close(): void {
    closeSync(this.#descriptor);
  }

  #attempt<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      throw fileFailure(`write rejects to ${this.#path}`, error);
    }
  }
}

function byteAt(path: string, position: number): number | undefined {
  const descriptor = openSync(path, 'r');
  try {
    const byte = Buffer.alloc(1);
    readSync(descriptor, byte, 0, 1, position);
    return byte[0];
  } finally {
    closeSync(descriptor);
  }
}
