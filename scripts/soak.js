// The random tests, with many more seeds than `npm test` has time for.
import { randomInt } from 'node:crypto';
import { runTests } from './support/run-tests.js';

const [seeds = '1000', ...filter] = process.argv.slice(2);
const firstSeed = process.env.SOAK_FIRST_SEED ?? String(randomInt(1, 1e9));
if (!/^[1-9]\d*$/.test(seeds) || !/^\d+$/.test(firstSeed)) {
  console.error('Usage: [SOAK_FIRST_SEED=N] npm run soak [-- SEEDS [FILTER]]');
  process.exit(2);
}

console.error(`To repeat this soak: SOAK_FIRST_SEED=${firstSeed} npm run soak -- ${[seeds, ...filter].join(' ')}`);
Object.assign(process.env, { SOAK_SEEDS: seeds, SOAK_FIRST_SEED: firstSeed });
await runTests(filter, { include: ['test/**/*.{sim,fuzz}.test.ts'], testTimeout: 0, hookTimeout: 0 });
