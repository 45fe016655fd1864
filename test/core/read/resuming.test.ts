import { describe, expect, test } from 'vitest';
import { hasVectors, readVector } from '../../support/vectors.ts';
import { aggregateOf, createWorld, FAN_OUT, HOUR, numbers, SOURCES, shardId } from './harness.ts';
import { createMachine } from './machine.ts';

const packed = (texts: string[], key = 'k') => ({ key: 'k', data: aggregateOf(texts.map((data) => ({ key, data }))) });

describe.each(SOURCES)('a checkpoint, by %s', (_, fanOut) => {
  test('resumes at the very next record, under the other source too', async () => {
    const world = createWorld();
    world.put(numbers(9));
    const machine = createMachine(world);
    await machine.read({ fanOut, count: 2 });
    await machine.read({ fanOut: fanOut ? undefined : FAN_OUT, count: 3 });
    expect(machine.texts()).toEqual(numbers(5));
    await machine.read({ fanOut });
    expect(machine.texts()).toEqual(numbers(9));
  });

  test('at latest on a quiet shard delivers what arrives after a crash, and nothing older', async () => {
    const world = createWorld();
    world.put(['just before']);
    const machine = createMachine(world);
    const { promise: ready, onReady } = readiness();
    const run = await machine.boot({ fanOut, start: { kind: 'latest' }, toPresent: false, onReady });
    await world.clock.run(ready);
    run.crash(true);
    world.put(['while down']);
    await world.pass(HOUR);
    await machine.read({ fanOut, start: { kind: 'latest' } });
    expect(machine.texts()).toEqual(['while down']);
  });

  test('at latest is made by a run that ends before its own start', async () => {
    const world = createWorld({ consumerTransition: 3000 });
    const machine = createMachine(world);
    const run = await machine.boot({ fanOut, start: { kind: 'latest' } });
    await world.clock.run(run.done, 60_000);
    expect(machine.disk.checkpoint).toContain('"kind":"latest"');
  });

  test('at latest misses nothing after the ready line of a run that resumes it within the second', async () => {
    const world = createWorld();
    const machine = createMachine(world);
    const first = await machine.boot({ fanOut, start: { kind: 'latest' }, toPresent: false });
    while (!machine.disk.checkpoint) await world.pass(10);
    first.crash(false);
    await machine.boot({ fanOut, toPresent: false, onReady: () => world.put(['after the line']) });
    await world.pass(5000);
    expect(machine.texts()).toEqual(['after the line']);
  });

  test('after a crash repeats no more than its interval', async () => {
    const world = createWorld();
    const machine = createMachine(world, { interval: 5000 });
    const run = await machine.boot({ fanOut, toPresent: false, pollInterval: 200 });
    for (const text of numbers(18)) {
      world.put([text]);
      await world.pass(1000);
    }
    run.crash(false);
    await machine.read({ fanOut });
    const repeated = machine.texts().slice(18);
    expect(machine.texts().slice(0, 18)).toEqual(numbers(18));
    expect([numbers(2, 16), numbers(3, 15)]).toContainEqual(repeated);
  });

  test('starts an added stream at --from, and keeps the entry of one that is left out', async () => {
    const world = createWorld({ streams: { added: 1 } });
    world.put(['s 1', 's 2']);
    world.model.preload('added', [{ key: 'k', data: 'added 1' }]);
    const machine = createMachine(world);
    await machine.read({ fanOut, count: 1 });
    await machine.read({ fanOut, streams: [world.connect('added')] });
    await machine.read({ fanOut, streams: [world.connect('s'), world.connect('added')], start: { kind: 'latest' } });
    expect(machine.texts()).toEqual(['s 1', 'added 1', 's 2']);
  });

  test('that retention has passed warns and reads on, or with --on-gap fail changes nothing', async () => {
    const world = createWorld();
    world.put(['read', 'expired']);
    const machine = createMachine(world);
    await machine.read({ fanOut, count: 1 });
    world.clock.advance(25 * HOUR);
    world.put(['kept']);
    const before = machine.disk.checkpoint;
    await expect(machine.read({ fanOut, onGap: 'fail' })).rejects.toThrow('may have expired unread');
    expect(machine.disk.checkpoint).toBe(before);
    expect([...(await machine.read({ fanOut })).stats.gaps]).toEqual(['s']);
    expect(world.log.lines.warn).toEqual([expect.stringContaining('reading from the earliest record')]);
    expect((await machine.read({ fanOut })).stats.gaps.size).toBe(0);
    expect(machine.texts()).toEqual(['read', 'kept']);
  });

  test('of a shard that has been quiet for longer than retention shows no gap', async () => {
    const world = createWorld();
    world.put(['only']);
    const machine = createMachine(world);
    for (let runs = 0; runs < 4; runs++) {
      await machine.read({ fanOut, onGap: 'fail' });
      world.clock.advance(20 * HOUR);
    }
    expect(machine.texts()).toEqual(['only']);
  });

  test('is not written for a SHARD:SEQUENCE that the service refuses', async () => {
    const machine = createMachine(createWorld());
    const start = { kind: 'sequences', sequences: new Map([[shardId(0), '123456']]) } as const;
    await expect(machine.read({ fanOut, start })).rejects.toThrow('InvalidArgument');
    expect(machine.disk.checkpoint).toBeUndefined();
  });
});

function readiness() {
  let onReady = () => {};
  const promise = new Promise<void>((resolve) => {
    onReady = () => resolve();
  });
  return { promise, onReady };
}

describe.each(SOURCES)('KPL aggregates, by %s', (_, fanOut) => {
  test('are unpacked, and a checkpoint resumes inside one', async () => {
    const world = createWorld();
    world.model.preload('s', [packed(numbers(5)), { key: 'k', data: '5' }, packed(numbers(2, 6))]);
    const machine = createMachine(world);
    for (let runs = 1; runs <= 4; runs++) {
      await machine.read({ fanOut, count: 2 });
      expect(machine.texts()).toEqual(numbers(2 * runs));
    }
  });

  test('pass whole when they only look like one, or with --no-deaggregate', async () => {
    const world = createWorld();
    const { data } = packed(['a', 'b']);
    const lookalikes = [Buffer.concat([data.subarray(0, -1), Buffer.from([~data.at(-1)])]), data.subarray(0, 4)];
    world.model.preload(
      's',
      [...lookalikes, data].map((each) => ({ key: 'k', data: each })),
    );
    const dataOf = async (deaggregate: boolean) =>
      (await world.read({ fanOut, deaggregate })).records.map((each) => each.data);
    expect(await dataOf(true)).toEqual([...lookalikes, Buffer.from('a'), Buffer.from('b')]);
    expect(await dataOf(false)).toEqual([...lookalikes, data]);
  });

  test('in the wrong shard are delivered, with one warning', async () => {
    const world = createWorld({ shards: 2 });
    // The key `a` hashes into the lower half.
    world.model.preload(
      's',
      [packed(['1', '2'], 'a'), packed(['3', '4'], 'a')].map((each) => ({ ...each, shard: shardId(1) })),
    );
    expect((await world.read({ fanOut })).texts()).toEqual(numbers(4, 1));
    expect(world.log.lines.warn).toEqual([expect.stringContaining('holds keys of another shard')]);
  });

  test.skipIf(!hasVectors)("from AWS's sample give its 100 records", async () => {
    const world = createWorld();
    const { data, partitionKey } = readVector('kpl-lambda-event.json').Records[0].kinesis;
    world.model.preload('s', [{ key: partitionKey, data: Buffer.from(data, 'base64') }]);
    const alphabet = 'abcdefghijklmnopqrstuvwxyz';
    const { records } = await world.read({ fanOut });
    expect(records.map(({ subSequence, key, hashKey, data }) => [subSequence, key, hashKey, data.toString()])).toEqual(
      Array.from({ length: 100 }, (_each, index) => [
        index,
        'abc',
        '191415658344158766168031473277922803570',
        index % 2 === 0 ? alphabet : [...alphabet].reverse().join(''),
      ]),
    );
  });
});
