import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { Script } from 'node:vm';
import { build } from 'esbuild';
import { precomputedCatalog } from './support/catalog.js';
import { noticesFor } from './support/notices.js';
import { inProject } from './support/root.js';
import { SOURCE_OPTIONS } from './support/source-options.js';
import { markBuilt, sourceDigest } from './support/stamp.js';
import { toScript } from './support/to-script.js';
import { trimPlugins } from './support/trim.js';

const digest = sourceDigest();
const { metafile, outputFiles } = await build({
  ...SOURCE_OPTIONS,
  entryPoints: ['src/main.ts'],
  outdir: 'dist',
  entryNames: '[name]-[hash]',
  splitting: true,
  metafile: true,
  write: false,
  plugins: [precomputedCatalog, ...trimPlugins],
});

rmSync(inProject('dist'), { recursive: true, force: true });
mkdirSync(inProject('dist'));
for (const { path, text } of outputFiles) {
  const script = toScript(text);
  // A chunk that does not compile must fail the build, and not the first run that needs it.
  new Script(script, { filename: path });
  writeFileSync(path, script);
}

const main = Object.keys(metafile.outputs).find((path) => metafile.outputs[path].entryPoint === 'src/main.ts');
await build({
  ...SOURCE_OPTIONS,
  entryPoints: ['src/launcher.ts'],
  outfile: 'dist/launcher.cjs',
  format: 'cjs',
  define: { MAIN_CHUNK: JSON.stringify(`./${basename(main)}`) },
});
writeFileSync(inProject('dist', 'NOTICES.txt'), noticesFor(metafile));
markBuilt(digest);
