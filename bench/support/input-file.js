import { appendFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { recordData } from './records.js';

export const KEY_DELIMITER = '\t';

/** Lines for `produce`, some megabyte at a time. With `keys`, each line starts with one of that many. */
export function* inputChunks({ records, bytes, keys }) {
  const line = (index) => `${keys ? `key-${index % keys}${KEY_DELIMITER}` : ''}${recordData(index, bytes)}\n`;
  const perChunk = Math.ceil(1e6 / bytes);
  for (let first = 0; first < records; first += perChunk) {
    yield Array.from({ length: Math.min(perChunk, records - first) }, (_, offset) => line(first + offset)).join('');
  }
}

/** Gives `work` a file of those lines, and removes it afterwards. */
export async function withInputFile(shape, work) {
  const folder = mkdtempSync(join(tmpdir(), 'shardcat-bench-'));
  try {
    const path = join(folder, 'input');
    for (const chunk of inputChunks(shape)) appendFileSync(path, chunk);
    return await work(path);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
