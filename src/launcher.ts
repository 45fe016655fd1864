// Loads the build. Compiling takes nearly half of a start, and Node 20 can cache compiled code only for scripts, so the
// build turns each chunk into one (scripts/support/to-script.js). As with Python's __pycache__, the cache lies beside
// the code: it is as trustworthy, and it goes when the code does. Where it cannot be written, a start is only slower.
import { mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Script } from 'node:vm';

type Chunk = (require: NodeJS.Require, load: typeof importModule, meta: { url: string }) => Promise<unknown>;

/** Set by the build. Each chunk's name holds a hash of its text, so the cache of another release never matches. */
declare const MAIN_CHUNK: string;

const CACHE = join(__dirname, 'cache', `${process.version}-${process.arch}`);
const loaded = new Map<string, Promise<unknown>>();
const uncached = new Map<string, Script>();

function importModule(specifier: string): Promise<unknown> {
  if (!specifier.startsWith('./')) return import(specifier);
  const exports = loaded.get(specifier) ?? runChunk(specifier);
  loaded.set(specifier, exports);
  return exports;
}

async function runChunk(name: string): Promise<unknown> {
  const filename = join(__dirname, name);
  const cachedData = readCache(name);
  const script = new Script(readFileSync(filename, 'utf8'), { filename, cachedData });
  if (!cachedData || script.cachedDataRejected) uncached.set(name, script);
  const meta = {
    get url(): string {
      return pathToFileURL(filename).href;
    },
  };
  return (script.runInThisContext() as Chunk)(require, importModule, meta);
}

function readCache(name: string): Buffer | undefined {
  try {
    return readFileSync(join(CACHE, name));
  } catch {
    return undefined;
  }
}

/** At exit, when the functions that a run needs have been compiled too. */
function writeCache(): void {
  if (uncached.size === 0) return;
  const temporary = join(CACHE, `${process.pid}.tmp`);
  try {
    // Files left by `sudo shardcat` would keep the owner from upgrading.
    if (process.getuid && process.getuid() !== statSync(__dirname).uid) return;
    mkdirSync(CACHE, { recursive: true });
    for (const [name, script] of uncached) {
      writeFileSync(temporary, script.createCachedData());
      renameSync(temporary, join(CACHE, name));
    }
  } catch {
    // A read-only or full disk is no reason to fail a run that has done its work.
  }
}

process.on('exit', writeCache);
void importModule(MAIN_CHUNK);
