// Code in packages that shardcat never runs, or must not.
import { ROOT } from './root.js';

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
  replaceImport('ink-devtools', { importer: /\/node_modules\/ink\//, module: /^\.\/devtools\.js$/, contents: '' }),

  // Ink's own remembers every line that it has drawn, which in a view of changing numbers grows without end.
  replaceImport('ink-measure-text', {
    importer: /\/node_modules\/ink\//,
    module: /^\.\/measure-text\.js$/,
    contents: `import widestLine from 'widest-line';
    export default (text) => ({ width: widestLine(text), height: text === '' ? 0 : text.split('\\n').length });`,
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
