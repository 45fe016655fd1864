// How long shardcat takes to say its first word, against Node doing nothing.
// node bench/startup.js [--rounds 21]
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { parseArgs } from 'node:util';
import { BIN, isolatedEnv } from './support/measure.js';
import { startServer } from './support/server.js';
import { interleave } from './support/statistics.js';

const rounds = Number(parseArgs({ options: { rounds: { type: 'string', default: '21' } } }).values.rounds);
const server = await startServer();
await server.createStream('orders', { shards: 4, records: 100 });

// Where this is set, Node reads certificates for longer than it takes to start, which would flatter every ratio.
const { NODE_EXTRA_CA_CERTS, ...env } = isolatedEnv(server.url);

/** Milliseconds from the spawn until the exit or, with `toFirstByte`, until stdout has something. */
async function time(args, expected, { toFirstByte = false } = {}) {
  const startedAt = performance.now();
  const child = spawn(process.execPath, args, { env, stdio: ['ignore', 'pipe', 'inherit'] });
  let firstByteAt;
  let output = '';
  child.stdout.on('data', (chunk) => {
    firstByteAt ??= performance.now();
    output += chunk;
  });
  const [code] = await once(child, 'close');
  const endedAt = toFirstByte ? firstByteAt : performance.now();
  assert.equal(code, 0);
  assert.match(output, expected);
  return { ms: endedAt - startedAt };
}

const contenders = {
  'node -e 0': () => time(['-e', '0'], /^$/),
  '--version': () => time([BIN, '--version'], /^\d+\./),
  '--help': () => time([BIN, '--help'], /Commands:/),
  'tail --help': () => time([BIN, 'tail', '--help'], /--efo/),
  'first record from tail': () =>
    time([BIN, 'tail', 'orders', '-q', '-o', 'earliest', '-c', '1'], /^{"id":/, { toFirstByte: true }),
};
// The first run of a build fills its cache of compiled code.
await interleave(contenders, 1);
const results = await interleave(contenders, rounds);
await server.close();

const baseline = results['node -e 0'].ms;
const rows = Object.entries(results).map(([name, { ms }]) => [
  name,
  { ms: Math.round(ms), 'x node -e 0': Number((ms / baseline).toFixed(2)) },
]);
console.log(`Start-up on Node ${process.version}: wall time, medians of ${rounds}`);
console.table(Object.fromEntries(rows));
