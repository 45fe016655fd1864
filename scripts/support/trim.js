// Code in packages that shardcat never runs, or must not.
import { ROOT } from './root.js';

const INK = /\/node_modules\/ink\//;

/** A plugin that gives `contents` to the files matching `importer` in place of the module that they ask for. */
function replaceImport(name, { importer, module, contents }) {
  return {
    name,
    setup(build) {
      build.onResolve({ filter: module }, (request) =>
        importer.test(request.importer.replaceAll('\\', '/')) ? { path: name, namespace: name } : undefined,
      );
      build.onLoad({ filter: /./, namespace: name }, () => ({ contents, resolveDir: ROOT }));
    },
  };
}

export const trimPlugins = [
  // It debugs React, and needs a package that is not installed.
  replaceImport('ink-devtools', { importer: INK, module: /^\.\/devtools\.js$/, contents: '' }),

  // Each Text of ours is one row that fits (src/tui/line.tsx), so Ink need not measure it, nor cut it into cells and
  // join them again. That takes nine tenths of a frame's time, and its measuring remembers every line for ever.
  replaceImport('ink-widths', { importer: INK, module: /^widest-line$/, contents: 'export default () => 1;' }),
  replaceImport('ink-sizes', {
    importer: INK,
    module: /^\.\/measure-text\.js$/,
    contents: 'export default () => ({ width: 1, height: 1 });',
  }),
  replaceImport('ink-rows', {
    importer: INK,
    module: /^\.\/output\.js$/,
    contents: `export default class {
      constructor({ height }) { this.rows = Array(height).fill(''); }
      write(x, y, text) {
        if (x !== 0) throw new Error("Ink's columns were left out of the build");
        this.rows[y] = text.trimEnd();
      }
      get() { return { output: this.rows.join('\\n'), height: this.rows.length }; }
    }`,
  }),

  // They lay out yargs's help, where ours is our own, and take longer to load than Node takes to start.
  replaceImport('yargs-layout', {
    importer: /\/node_modules\/yargs\//,
    module: /^(cliui|string-width)$/,
    contents: `export default () => { throw new Error("yargs's layout was left out of the build"); };`,
  }),

  // The default handler loads HTTP/2 and TLS at once. Given a handler, as it always is, `create` only returns that.
  replaceImport('kinesis-default-handler', {
    importer: /\/client-kinesis\/dist-es\/runtimeConfig\.js$/,
    module: /^@smithy\/node-http-handler$/,
    contents: `export { streamCollector } from '@smithy/core/serde';
    export const NodeHttp2Handler = {
      create(handler) {
        if (typeof handler?.handle === 'function') return handler;
        throw new Error("The SDK's default handler was left out of the build");
      },
    };`,
  }),
];
