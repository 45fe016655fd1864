import { KIB, MIB } from '../settings.ts';
import { firstWhere } from './search.ts';

interface Chunk {
  /** The offset in the log of its first byte. */
  readonly start: number;
  readonly bytes: Buffer;
  used: number;
}

/** Bytes that are appended at the end and forgotten at the start. Written bytes never change, so reads share them. */
export class ByteLog {
  readonly #chunks: Chunk[] = [];
  #length = 0;

  /** Appends `text`, whose UTF-8 takes at most `maxBytes`, and returns the new length of the log. */
  append(text: string, maxBytes: number): number {
    const chunk = this.#chunkWithRoom(maxBytes);
    const written = chunk.bytes.write(text, chunk.used);
    chunk.used += written;
    this.#length += written;
    return this.#length;
  }

  slices(from: number, to: number): Buffer[] {
    const slices: Buffer[] = [];
    for (let index = this.#indexOfChunkWith(from); ; index++) {
      const chunk = this.#chunks[index];
      if (!chunk || chunk.start >= to) return slices;
      slices.push(chunk.bytes.subarray(Math.max(0, from - chunk.start), Math.min(chunk.used, to - chunk.start)));
    }
  }

  forgetBefore(offset: number): void {
    this.#chunks.splice(0, this.#indexOfChunkWith(offset));
  }

  #indexOfChunkWith(offset: number): number {
    return firstWhere(0, this.#chunks.length, (index) => {
      const { start, used } = this.#chunks[index] as Chunk;
      return start + used > offset;
    });
  }

  #chunkWithRoom(bytes: number): Chunk {
    const last = this.#chunks.at(-1);
    if (last && last.bytes.length - last.used >= bytes) return last;
    // Chunks grow with the log, so that thousands of quiet shards take little and a busy one is in few pieces.
    const held = this.#length - (this.#chunks[0]?.start ?? this.#length);
    const size = Math.max(bytes, Math.min(MIB, KIB + Math.floor(held / 4)));
    const chunk = { start: this.#length, bytes: Buffer.allocUnsafeSlow(size), used: 0 };
    this.#chunks.push(chunk);
    return chunk;
  }
}
