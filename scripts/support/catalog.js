import { loadSource } from './load-source.js';

/** Replaces src/cli/catalog.ts with its results. Each command stays a string until it is asked for. */
export const precomputedCatalog = {
  name: 'precomputed-catalog',
  setup(build) {
    build.onLoad({ filter: /[\\/]src[\\/]cli[\\/]catalog\.ts$/ }, async ({ path }) => {
      const { COMMAND_NAMES, describeCommand } = await loadSource(path);
      const specs = {};
      for (const name of COMMAND_NAMES) specs[name] = JSON.stringify(await describeCommand(name));
      const contents = `
        const specs = ${JSON.stringify(specs)};
        export const COMMAND_NAMES = Object.keys(specs);
        export const describeCommand = async (name) => JSON.parse(specs[name]);`;
      return { contents };
    });
  },
};
