import { expect } from 'vitest';
import { BadRecord } from '../../src/core/codec/codec.ts';
import { forSeeds, integerBelow, pick, repeats, seededRandom } from './random.ts';

const EDGE_BYTES = [0x00, 0x01, 0x7f, 0x80, 0xff];

/** `bytes` with a few of them changed, removed, repeated or cut off. */
export function mutate(random: () => number, bytes: Buffer) {
  const result = [...bytes];
  for (let edits = 1 + integerBelow(random, 3); edits > 0; edits--) {
    const at = integerBelow(random, result.length);
    const span = 1 + integerBelow(random, 10);
    pick(random, [
      () => result.splice(at, 1, integerBelow(random, 256)),
      () => result.splice(at, 1, (result[at] ?? 0) ^ (1 << integerBelow(random, 8))),
      () => result.splice(at, 0, ...Array(span).fill(pick(random, EDGE_BYTES))),
      () => result.splice(at, 0, ...result.slice(at, at + span)),
      () => result.splice(at, span),
      () => result.splice(at),
    ])();
  }
  return Buffer.from(result);
}

/** `bytes` mutated, or with a few of them replaced by one of `tokens`, which reaches deeper into a text's grammar. */
export function mutateText(random: () => number, bytes: Buffer, tokens: readonly string[]) {
  if (random() < 0.3) return mutate(random, bytes);
  const at = integerBelow(random, bytes.length + 1);
  const rest = bytes.subarray(at + integerBelow(random, 3));
  return Buffer.concat([bytes.subarray(0, at), Buffer.from(pick(random, tokens)), rest]);
}

/** Checks that damaged samples are either read or refused as bad records, and that both happen. */
export async function survivesDamage(samples: Buffer[], read: (data: Buffer) => unknown, quick = 400) {
  const outcomes = new Set();
  await forSeeds(Math.max(quick, repeats(quick, 5)), async (seed) => {
    const random = seededRandom(seed);
    try {
      await read(mutate(random, pick(random, samples)));
      outcomes.add('read');
    } catch (error) {
      if (!(error instanceof BadRecord)) throw error;
      outcomes.add('refused');
    }
  });
  expect(outcomes).toEqual(new Set(['read', 'refused']));
}
