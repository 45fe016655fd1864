import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** The path of a public sample. They are other people's files, and stay outside the repository. */
export const vectorPath = (name: string) => fileURLToPath(new URL(`../../../shared/vectors/${name}`, import.meta.url));

export const hasVectors = existsSync(vectorPath('SOURCES.md'));

export const readVector = (name: string) => JSON.parse(readFileSync(vectorPath(name), 'utf8'));
