import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { runInProcess } from '../support/context.ts';
import { startKinesalite, startKinesisLocal, startLocal } from '../support/servers.ts';

describe.each([
  { name: 'shardcat local', start: startLocal, complete: true },
  { name: 'kinesis-local', start: startKinesisLocal, complete: true },
  // It has neither consumers nor UpdateShardCount.
  { name: 'kinesalite', start: startKinesalite, complete: false },
])('streams, shards and consumers on $name', ({ start, complete }) => {
  let server: { url: string; close(): Promise<void> };
  beforeAll(async () => {
    server = await start();
  });
  afterAll(() => server.close());

  async function run(line: string) {
    const result = await runInProcess(line.split(' '), { endpoint: server.url });
    expect(result, result.stderr).toMatchObject({ code: 0 });
    return result;
  }
  const json = async (line: string) => (await run(`${line} -J`)).lines.map((text) => JSON.parse(text));
  const openShards = async (stream: string) =>
    (await json(`shards ${stream}`)).map(({ shard }) => Number(shard.slice(8)));

  test('a stream is created, listed, described and deleted', async () => {
    await run('streams create short-lived --shards 3');
    const expected = { name: 'short-lived', state: 'ACTIVE', shards: 3, retentionHours: 24, mode: 'provisioned' };
    expect(await json('streams describe short-lived')).toMatchObject([expected]);
    expect(await json('streams list')).toMatchObject([expected]);
    await run('streams delete short-lived --yes');
    expect((await run('streams list')).stdout).toBe('');
  });

  test('shards are split and merged', async () => {
    await run('streams create resharded --shards 2');
    await run('shards split resharded 0 --yes');
    expect(await openShards('resharded')).toEqual([2, 3, 1]);
    await run('shards merge resharded 1 3 --yes');
    const all = await json('shards resharded --all');
    expect(all.map(({ open }) => open)).toEqual([false, false, true, false, true]);
    expect(all[4].parents.toSorted()).toEqual(['shardId-000000000001', 'shardId-000000000003']);
    expect(all[4].share).toBeCloseTo(0.75);
  });

  if (!complete) return;

  test('a stream is scaled past double, and back past half', async () => {
    await run('streams create scaled');
    await run('shards scale scaled 4 --yes');
    expect(await openShards('scaled')).toHaveLength(4);
    await run('shards scale scaled 1 --yes');
    expect(await openShards('scaled')).toHaveLength(1);
  });

  test('consumers are registered, pruned and deregistered, which is safe to repeat', async () => {
    await run('streams create consumed');
    const [arn] = (await run('consumers register consumed audit')).lines;
    expect((await run('consumers register consumed audit')).lines).toEqual([arn]);
    await run('consumers register consumed shardcat-left');
    await run('consumers prune consumed --older-than 0s --yes');
    expect(await json('consumers list consumed')).toMatchObject([{ name: 'audit', state: 'ACTIVE', arn }]);
    await run(`consumers deregister consumed ${arn}`);
    expect((await run('consumers deregister consumed audit')).stderr).toContain('has no consumer audit');
    expect(await json('consumers list consumed')).toEqual([]);
  });
});
