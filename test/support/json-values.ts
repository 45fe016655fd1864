// Arbitraries of JSON text, as a number would not hold all the values that must survive.
import fc from 'fast-check';
import { firstSeed, repeats } from './random.ts';

export const seeded = (quick: number) => ({ seed: firstSeed, numRuns: repeats(quick) });

export const anyText = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('__proto__', '\ufeff', '"\\\n', '7'));

const floating = (value: number) =>
  Object.is(value, -0) ? '-0.0' : Number.isFinite(value) ? `${value}` : `"${value}"`;

export const json = {
  boolean: fc.boolean().map(String),
  string: anyText.map((text) => JSON.stringify(text)),
  bytes: fc.uint8Array().map((bytes) => `"${Buffer.from(bytes).toString('base64')}"`),
  double: fc.oneof(fc.double(), fc.constantFrom(Number.NaN, Infinity, -Infinity, -0)).map(floating),
  /** Every number of six digits has a float of its own. */
  float: fc.oneof(
    fc
      .tuple(fc.integer({ min: -999_999, max: 999_999 }), fc.integer({ min: -30, max: 30 }))
      .map((parts) => `${Number(parts.join('e'))}`),
    fc.constantFrom('"NaN"', '"Infinity"', '"-Infinity"', '-0.0'),
  ),
  integer: (bits: bigint, signed = true) =>
    fc
      .bigInt(signed ? { min: -(2n ** (bits - 1n)), max: 2n ** (bits - 1n) - 1n } : { min: 0n, max: 2n ** bits - 1n })
      .map(String),
  array: (item, minLength = 0) => fc.array(item, { minLength, maxLength: 4 }).map((items) => `[${items}]`),
  map: (key, value, minLength = 0) =>
    fc
      .uniqueArray(fc.tuple(key, value), { selector: ([name]) => name, minLength, maxLength: 4 })
      .map((entries) => `{${entries.map((entry) => entry.join(':'))}}`),
  /** Members whose value is `undefined` are left out. */
  object: (members: [string, fc.Arbitrary<string | undefined>][]) =>
    fc
      .tuple(...members.map(([, value]) => value))
      .map(
        (values) =>
          `{${values.flatMap((value, index) => (value === undefined ? [] : `"${members[index][0]}":${value}`))}}`,
      ),
};
