import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { inProject } from './root.js';

const STAMP = inProject('dist', '.sources');

/** A digest of all that the build is made from. Contents, as a checkout or a copy changes the times of files. */
export function sourceDigest() {
  const under = (folder) => readdirSync(inProject(folder), { recursive: true }).map((name) => `${folder}/${name}`);
  const hash = createHash('sha256');
  for (const path of ['package.json', 'package-lock.json', ...under('src'), ...under('scripts')].sort()) {
    if (statSync(inProject(path), { throwIfNoEntry: false })?.isFile()) {
      hash.update(path).update(readFileSync(inProject(path)));
    }
  }
  return hash.digest('hex');
}

export const markBuilt = (digest) => writeFileSync(STAMP, digest);

export const isBuilt = () => existsSync(STAMP) && readFileSync(STAMP, 'utf8') === sourceDigest();
