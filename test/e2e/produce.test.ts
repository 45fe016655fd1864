import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import { shardcat, shell, start, until } from '../support/cli.ts';
import { runInProcess } from '../support/context.ts';
import { asLines, numbers, produceSetup } from '../support/produce.ts';
import { startKinesalite } from '../support/servers.ts';

it('delivers a line at once while stdin stays open, and ends at the first signal', async () => {
  const { endpoint, stored } = await produceSetup();
  const run = start(['produce', 's'], { endpoint });
  run.child.stdin.write('a\n');
  await until(() => stored().length === 1);
  run.child.kill('SIGINT');
  expect(await run.done).toMatchObject({ code: 130, stderr: expect.stringContaining('Wrote 1 record ') });
});

it('ends at the first signal while a named pipe is idle', async () => {
  const { endpoint, stored, file } = await produceSetup();
  execFileSync('mkfifo', [file('pipe')]);
  const run = start(['produce', 's', file('pipe')], { endpoint });
  void shell(`exec > '${file('pipe')}'; echo a; exec sleep 60`);
  await until(() => stored().length === 1);
  run.child.kill('SIGTERM');
  expect((await run.done).code).toBe(143);
});

it('says at the second signal how many records are unconfirmed', async () => {
  const { endpoint, model } = await produceSetup({
    hook: ({ operation }) => (operation === 'PutRecords' ? { hang: 'before' } : undefined),
  });
  const run = start(['produce', 's'], { endpoint, input: 'a\nb\nc\n' });
  await until(() => model.calls.PutRecords);
  run.child.kill('SIGTERM');
  await until(() => run.stderr().includes('Stopping'));
  run.child.kill('SIGINT');
  expect(await run.done).toMatchObject({ code: 130, stderr: expect.stringContaining('3 records unconfirmed') });
});

it('loses nothing to kill -9, and does not start over', async () => {
  const { endpoint, stored, file } = await produceSetup({ streams: { s: 2 } });
  const checkpoint = file('checkpoint');
  const args = ['produce', 's', file('input', asLines(numbers(3000))), '--checkpoint', checkpoint];
  const first = start([...args, '--rate', '100'], { endpoint });
  await until(() => stored().length > 0 && JSON.parse(readFileSync(checkpoint, 'utf8')).files[0].records > 0);
  first.child.kill('SIGKILL');
  await first.done;
  expect((await runInProcess(args, { endpoint })).code).toBe(0);
  expect(new Set(stored())).toEqual(new Set(numbers(3000)));
  expect(stored().filter((text) => text === '0')).toHaveLength(1);
});

it('refuses to add rejects to the file that stdin comes from', async () => {
  const { endpoint, file } = await produceSetup();
  const input = file('input', 'a\n');
  expect(await shell(`shardcat produce s --rejects '${input}' < '${input}'`, { endpoint })).toMatchObject({ code: 2 });
});

it('reads a file on stdin from where the shell left it, and refuses a folder there', async () => {
  const { endpoint, stored, file } = await produceSetup();
  const script = `(read -r heading; shardcat produce s) < '${file('input', 'heading\na\n')}' && shardcat produce s < .`;
  expect(await shell(script, { endpoint })).toMatchObject({ code: 1, stderr: expect.stringContaining('is a folder') });
  expect(stored()).toEqual(['a']);
});

it('splits a request that kinesalite finds too large', async () => {
  const { url: endpoint, close } = await startKinesalite();
  onTestFinished(close);
  expect((await runInProcess(['streams', 'create', 's', '--shards', '16'], { endpoint })).code).toBe(0);
  const input = asLines(numbers(30).map((number) => number.padEnd(300_000)));
  const args = ['produce', 's', '--max-batch-bytes', '10MiB', '--linger', '1m', '-v'];
  const { code, stderr } = await shardcat(args, { endpoint, input });
  expect(stderr).toMatch(/too large.*Wrote 30 records/s);
  expect(code).toBe(0);
});
