// The cost of talking to Kinesis, apart from the rest of shardcat: our calls against the SDK's, on canned replies.
// Usage: node bench/transport.js [scale]
import { execFileSync, fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { devNull, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const scale = process.argv[2] ?? '1';
const here = (name) => fileURLToPath(new URL(`transport/${name}`, import.meta.url));
const folder = mkdtempSync(join(tmpdir(), 'shardcat-bench-'));
const client = join(folder, 'client.cjs');
const env = {
  AWS_ACCESS_KEY_ID: 'placeholder',
  AWS_SECRET_ACCESS_KEY: 'placeholder',
  AWS_REGION: 'us-east-1',
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_CONFIG_FILE: devNull,
  AWS_SHARED_CREDENTIALS_FILE: devNull,
};

await build({ entryPoints: [here('client.js')], outfile: client, bundle: true, platform: 'node' });
const server = fork(here('server.js'));
try {
  const [url] = await once(server, 'message');
  const microseconds = (...args) => Number(execFileSync(process.execPath, [client, url, scale, ...args], { env }));
  const row = (...cells) =>
    console.log(
      cells[0].padEnd(26) +
        cells
          .slice(1)
          .map((cell) => cell.padStart(10))
          .join(''),
    );
  row('µs of CPU for one', 'shardcat', 'SDK', 'ratio');
  for (const [job, unit] of [
    ['read', 'record read'],
    ['push', 'record pushed'],
    ['write', 'record written'],
    ['idle', 'empty GetRecords'],
  ]) {
    const [ours, sdk] = [microseconds(job, 'shardcat'), microseconds(job, 'sdk')];
    row(unit, ours.toFixed(2), sdk.toFixed(2), `${(sdk / ours).toFixed(1)}x`);
  }
} finally {
  server.kill();
  rmSync(folder, { recursive: true });
}
