import { type Context, defineCommand } from '../cli/command.ts';
import { switchFlag, valueFlag } from '../cli/flags.ts';
import { jsonFlag, printJsonLines, printTable } from '../cli/table.ts';
import { text } from '../cli/values.ts';
import { byHash } from '../core/admin/reshard.ts';
import { codeOf } from '../core/errors.ts';
import type { Shard } from '../core/kinesis/api.ts';
import { hashOfKey, holdsHash } from '../core/kinesis/hash.ts';
import { describeStream, listShards, type Stream } from '../core/kinesis/stream.ts';
import { connectionFlags } from './connection.ts';
import { withStream } from './one-stream.ts';
import { lineage, shardColumns, shardJson } from './shard-table.ts';

async function holding(key: string, shards: Shard[], stream: Stream, { stop, log }: Context): Promise<Shard[]> {
  const summary = await describeStream(stream, stop).catch((error) => {
    if (codeOf(error) !== 'AccessDeniedException') throw error;
  });
  if (summary?.autoDistribution) {
    log.warn(`${summary.name} has AUTO distribution, so the records of a key may be in any shard, not just this one`);
  }
  const hash = hashOfKey(key);
  return shards.filter((shard) => holdsHash(shard, hash));
}

export const list = defineCommand({
  name: 'shards list',
  summary: "List a stream's shards, with their share of the hash space and their parents",
  description: [
    '`shardcat shards STREAM` is short for this. Open shards are in the order of their hash ranges, so neighbours in the list can be merged.',
  ],
  operands: [{ name: 'STREAM', completes: 'stream' }],
  flags: {
    all: switchFlag({ help: 'Also list closed shards' }),
    tree: switchFlag({ help: 'Draw the lineage of all shards' }),
    key: valueFlag(text('KEY'), { short: 'k', help: 'List only the shard of this partition key' }),
    json: jsonFlag,
    ...connectionFlags,
  },
  conflicts: [['tree', 'json']],
  examples: [
    { does: 'See how a stream has been resharded', line: 'shardcat shards orders --tree' },
    { does: 'Find the shard of a key', line: 'shardcat shards orders -k customer-17' },
  ],
  run: (invocation, context) =>
    withStream(invocation, context, async (stream) => {
      const { all, tree, key, json } = invocation.flags;
      const listed = await listShards(stream, context.stop);
      const wanted = all || tree ? listed : listed.filter(({ open }) => open).sort(byHash);
      const shards = key === undefined ? wanted : await holding(key, wanted, stream, context);
      if (json) printJsonLines(context, shards.map(shardJson));
      else printTable(context, tree ? lineage(shards) : shards, shardColumns(all || tree));
    }),
});
