import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { loadSource } from './support/load-source.js';
import { inProject, readJson } from './support/root.js';

const { generatedFiles } = await loadSource('src/cli/manual/files.ts');
const files = await generatedFiles();

// npm installs only the pages that are listed by name.
const man = Object.keys(files).filter((path) => path.startsWith('man/'));
files['package.json'] = `${JSON.stringify({ ...readJson('package.json'), man }, null, 2)}\n`;

rmSync(inProject('man'), { recursive: true, force: true });
for (const [path, text] of Object.entries(files)) {
  mkdirSync(dirname(inProject(path)), { recursive: true });
  writeFileSync(inProject(path), text);
}
