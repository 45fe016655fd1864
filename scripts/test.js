import { runTests } from './support/run-tests.js';

await runTests(process.argv.slice(2));
