import { createRequire } from 'node:module';
import { sep } from 'node:path';
import { runInThisContext } from 'node:vm';
import { expect, test } from 'vitest';
import { toScript } from '../../scripts/support/to-script.js';

function run(source: string) {
  const load = async (name: string) => ({ name });
  return runInThisContext(toScript(source))(createRequire(import.meta.url), load, { url: 'file:///chunk.js' });
}

test('a chunk keeps its imports, exports and top-level await, and its strings', async () => {
  const source = `
    var early = [name, separator, path.sep, whole.sep];
    import { name } from "./a.js";
    import "./b.js";
    import path, { sep as separator } from "node:path";
    import * as whole from "node:path";
    var lazy = await import("./c.js"), url = import.meta.url, text = 'import("x"); export { y }';
    export default early.length;
    export { early, lazy as renamed, url, text };`;
  expect(await run(source)).toEqual({
    early: ['./a.js', sep, sep, sep],
    renamed: { name: './c.js' },
    url: 'file:///chunk.js',
    text: 'import("x"); export { y }',
    default: 4,
  });
});

test.each(['count = 1', 'count++'])('an export that a function changes with %s fails the build', (change) => {
  expect(() => toScript(`var count = 0; function bump() { ${change} } export { count, bump };`)).toThrow(
    /count is shared/,
  );
});
