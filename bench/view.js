// What the live view costs, in a real terminal. It needs tmux.
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { BIN, idleCost, isolatedEnv, REPORT_USAGE } from './support/measure.js';
import { mebibytes, round, table } from './support/report.js';
import { STREAM, withServer } from './support/server.js';
import { interleave } from './support/statistics.js';

const VIEWS = { none: '--no-tui', compact: '', 'full screen': '--tui' };

/** Runs `tail` on a terminal of 120 by 40, with its records going to /dev/null. `meanwhile` gets its process id. */
async function inTerminal(endpoint, flags, meanwhile) {
  const cwd = mkdtempSync(join(tmpdir(), 'shardcat-bench-'));
  const options = { cwd, env: { ...isolatedEnv(endpoint), CI: '', NO_COLOR: '' }, encoding: 'utf8' };
  const tmux = (...args) => execFileSync('tmux', ['-u', '-f', '/dev/null', '-S', 'socket', ...args], options);
  const script = `sh -c 'echo $$ > pid; exec "$@"' - "$@" > /dev/null 3> usage; echo $? > code; tmux wait-for -S end; read`;
  const command = [process.execPath, '--require', REPORT_USAGE, BIN, 'tail', STREAM, ...flags.filter(Boolean)];
  const file = (name) => readFileSync(join(cwd, name), 'utf8');
  tmux('new-session', '-d', '-x', '120', '-y', '40', 'bash', '-c', script, '-', ...command);
  try {
    const more = await meanwhile?.(() => Number(file('pid')));
    tmux('wait-for', 'end');
    assert.match(file('code'), /^(0|143)$/m, tmux('capture-pane', '-p'));
    return { ...JSON.parse(file('usage')), ...more };
  } finally {
    tmux('kill-server');
    rmSync(cwd, { recursive: true });
  }
}

async function busy(endpoint, rounds) {
  const contenders = Object.entries(VIEWS).map(([name, flag]) => [
    name,
    () => inTerminal(endpoint, ['-o', 'earliest', '-e', flag]),
  ]);
  const results = await interleave(Object.fromEntries(contenders), rounds);
  const loss = (result, time) => round(100 * (1 - results.none[time] / result[time]));
  await table(`The view during a full-speed read of 16 shards, medians of ${rounds}`, results, (result) => ({
    'wall s': round(result.uptimeSeconds, 2),
    '% of records/s lost': loss(result, 'uptimeSeconds'),
    'CPU s': round(result.cpuSeconds, 2),
    '% of records/CPU-s lost': loss(result, 'cpuSeconds'),
    'peak MiB': mebibytes(result.peakRssBytes),
  }));
}

async function idle(endpoint, flag, seconds) {
  const { cores } = await inTerminal(endpoint, [flag], async (pid) => {
    await sleep(1000);
    const measured = { cores: await idleCost(pid(), seconds) };
    process.kill(pid(), 'SIGTERM');
    return measured;
  });
  return { '% of a core, polling included': round(cores * 100) };
}

export async function run({ tiny }) {
  if (spawnSync('tmux', ['-V']).error) return console.log('\nThe view is not measured: tmux is not installed.');
  await withServer({}, async (server) => {
    const load = { shards: 16, records: tiny ? 10_000 : 10_000_000, keys: 100_000 };
    await server.withStream(load, () => busy(server.url, tiny ? 1 : 7));
    await server.withStream({ shards: 16 }, () =>
      table('The view on 16 idle shards', VIEWS, (flag) => idle(server.url, flag, tiny ? 0.3 : 20)),
    );
  });
}
