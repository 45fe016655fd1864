import '../prepare.js';
import { ROOT } from './root.js';

/** Runs vitest with its command-line `args`, and ends with one line of totals. */
export async function runTests(args, overrides = {}) {
  // Not at the top: on a fresh clone it is only there once `prepare` has run.
  const { parseCLI, startVitest } = await import('vitest/node');
  const { filter, options } = parseCLI(['vitest', 'run', ...args]);
  const vitest = await startVitest('test', filter, { root: ROOT, run: true, ...options, ...overrides });
  const modules = vitest.state.getTestModules();
  const count = (state) => modules.flatMap((module) => [...module.children.allTests(state)]).length;
  // A file that cannot load, a failed `beforeAll` or a stray rejection fails no test, but is a failure.
  const broken = modules
    .flatMap((module) => [module, ...module.children.allSuites()])
    .filter((suite) => suite.errors().length > 0);
  const failed = count('failed') + count('pending') + broken.length + vitest.state.getUnhandledErrors().length;
  const skipped = count('skipped');
  if (failed > 0) process.exitCode = 1;
  // At exit, so that nothing of vitest's comes after it.
  process.on('exit', () =>
    console.log(`${count('passed')} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ''}`),
  );
  await vitest.exit();
}
