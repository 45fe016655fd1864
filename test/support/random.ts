/** A repeatable stand-in for `Math.random`. */
export function seededRandom(seed: number) {
  let state = Math.imul(seed + 1, 0x9e3779b9);
  return () => {
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32;
  };
}

export const integerBelow = (random: () => number, limit: number) => Math.floor(random() * limit);

export const pick = <T>(random: () => number, items: readonly T[]) => items[integerBelow(random, items.length)] as T;

const soakSeeds = Number(process.env.SOAK_SEEDS ?? 0);

/** How often a random test repeats: `quick` times in `npm test`, and `share` of the soak's seeds in a soak. */
export const repeats = (quick: number, share = 1) => (soakSeeds > 0 ? Math.ceil(soakSeeds * share) : quick);

export const firstSeed = Number(process.env.SOAK_FIRST_SEED ?? 1);

/** Runs `check` once a seed, and names the seed that fails. */
export async function forSeeds(count: number, check: (seed: number) => unknown) {
  for (let seed = firstSeed; seed < firstSeed + count; seed++) {
    try {
      await check(seed);
    } catch (cause) {
      throw new Error(`Seed ${seed} failed: ${(cause as Error).message}`, { cause });
    }
  }
}
