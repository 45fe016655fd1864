import { expect, test } from 'vitest';
import { hashOfKey, holdsHash } from '../../../src/core/kinesis/hash.ts';

test('a key hashes as the MD5 of its UTF-8', () => {
  expect(hashOfKey('a')).toBe(16955237001963240173058271559858726497n);
  expect(hashOfKey('é')).toBe(0x66ddcd97cfdeabb2f6fb8a999b4bc76fn);
});

test('a range holds both of its ends', () => {
  const range = { startHash: 5n, endHash: 7n };
  expect([4n, 5n, 7n, 8n].map((hash) => holdsHash(range, hash))).toEqual([false, true, true, false]);
});
