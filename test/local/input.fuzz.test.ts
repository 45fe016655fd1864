import fc from 'fast-check';
import { expect, test } from 'vitest';
import { blob } from '../../src/local/input.ts';
import { firstSeed, repeats } from '../support/random.ts';
import { errorOf } from './support.ts';

// Data goes into replies unescaped, so anything else that passed would corrupt them.
test('only padded base64 passes as data', () => {
  const character = fc.oneof(
    { weight: 6, arbitrary: fc.constantFrom(...'Az9+/') },
    fc.constantFrom(...'===-_" \\\n\0éŁ'),
  );
  const text = fc.array(character, { maxLength: 12 }).map((characters) => characters.join(''));
  const property = fc.property(fc.constantFrom('', 'QUJD'.repeat(40)), text, (start, end) => {
    const valid = /^([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/.test(end);
    expect(errorOf(() => blob(start + end, 'Data'))).toBe(valid ? undefined : 'SerializationException');
  });
  fc.assert(property, { seed: firstSeed, numRuns: repeats(2000) });
});
