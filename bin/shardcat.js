#!/usr/bin/env node
// CommonJS, by the package.json beside it: starting the ES module loader would add a fifth to Node's own start.
require('../dist/launcher.cjs');
