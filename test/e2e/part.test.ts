import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder, start, until } from '../support/cli.ts';
import { numbers } from '../support/produce.ts';
import { afternoonServer } from '../support/reading.ts';

test('four processes share three shards through a reshard, each with a consumer of its own', async () => {
  const { endpoint, model } = await afternoonServer({ s: 3 });
  const workers = numbers(4).map((index) =>
    start(['tail', 's', '--part', `${index}/4`, '--consumer', 'app', '-K', ' '], { endpoint }),
  );
  await Promise.all(workers.map(({ ready }) => ready()));
  const consumers = () =>
    model.call('ListStreamConsumers', { StreamARN: 'arn:aws:kinesis:us-east-1:000000000000:stream/s' }).Consumers;
  expect(
    consumers()
      .map(({ ConsumerName }) => ConsumerName)
      .sort(),
  ).toEqual(numbers(4).map((index) => `app-${index}-of-4`));

  const keys = numbers(100);
  const write = (data: string) =>
    model.preload(
      's',
      keys.map((key) => ({ key, data })),
    );
  write('a');
  model.call('UpdateShardCount', { StreamName: 's', TargetShardCount: 5, ScalingType: 'UNIFORM_SCALING' });
  await until(() => model.stream('s').status === 'ACTIVE');
  write('b');
  await until(() => workers.flatMap(({ lines }) => lines()).length >= 200);
  for (const { child } of workers) child.kill('SIGTERM');
  const outcomes = await Promise.all(workers.map(({ done }) => done));

  expect(outcomes.map(({ code, lines }) => [code, lines.length > 0])).toEqual(workers.map(() => [143, true]));
  for (const key of keys) {
    const shares = outcomes.map(({ lines }) => lines.filter((line) => line.startsWith(`${key} `)));
    expect(shares.filter((lines) => lines.length > 0)).toEqual([[`${key} a`, `${key} b`]]);
  }
  await until(() => consumers().length === 0);
});

test('a checkpoint remembers its part and refuses another', async () => {
  const { model, run } = await afternoonServer({ s: 1 });
  model.preload(
    's',
    numbers(20).map((key) => ({ key, data: key })),
  );
  const path = join(scratchFolder(), 'part.ckpt');
  const replay = (...flags: string[]) => run(['replay', 's', '-o', 'earliest', '--checkpoint', path, ...flags]);
  const first = await replay('--part', '0/2', '-c', '3');
  for (const other of [['--part', '1/2'], ['--part', '0/3'], []]) {
    expect(await replay(...other)).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining('a reader of part 0/2'),
    });
  }
  const rest = await replay('--part', '0/2');
  expect([...first.lines, ...rest.lines]).toEqual(
    (await run(['replay', 's', '-o', 'earliest', '--part', '0/2'])).lines,
  );
});
