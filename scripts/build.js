import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { precomputedCatalog } from './build/catalog.js';
import { ROOT } from './build/root.js';
import { SOURCE_OPTIONS } from './build/source-options.js';

rmSync(join(ROOT, 'dist'), { recursive: true, force: true });
await build({
  ...SOURCE_OPTIONS,
  entryPoints: ['src/main.ts'],
  outdir: 'dist',
  splitting: true,
  plugins: [precomputedCatalog],
});
