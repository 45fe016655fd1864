import { ApiError, limitExceeded } from '../api-error.ts';
import { type Body, type Json, jsonBody } from '../wire.ts';
import type { Call } from './call.ts';
import * as consumers from './consumers.ts';
import { listShards } from './list-shards.ts';
import { getRecords, getShardIterator } from './poll.ts';
import { putRecord, putRecords } from './put.ts';
import { mergeShards, splitShard, updateShardCount } from './reshard.ts';
import * as streams from './streams.ts';

/** All but SubscribeToShard, whose answer is a stream of events. */
const OPERATIONS = new Map<string, (call: Call) => Json | Body>([
  ['CreateStream', streams.createStream],
  ['DecreaseStreamRetentionPeriod', (call) => streams.changeRetention(call, 'shorter')],
  ['DeleteStream', streams.deleteStream],
  ['DeregisterStreamConsumer', consumers.deregisterStreamConsumer],
  ['DescribeLimits', streams.describeLimits],
  ['DescribeStream', streams.describeStream],
  ['DescribeStreamConsumer', consumers.describeStreamConsumer],
  ['DescribeStreamSummary', streams.describeStreamSummary],
  ['GetRecords', getRecords],
  ['GetShardIterator', getShardIterator],
  ['IncreaseStreamRetentionPeriod', (call) => streams.changeRetention(call, 'longer')],
  ['ListShards', listShards],
  ['ListStreamConsumers', consumers.listStreamConsumers],
  ['ListStreams', streams.listStreams],
  ['MergeShards', mergeShards],
  ['PutRecord', putRecord],
  ['PutRecords', putRecords],
  ['RegisterStreamConsumer', consumers.registerStreamConsumer],
  ['SplitShard', splitShard],
  ['UpdateMaxRecordSize', streams.updateMaxRecordSize],
  ['UpdateShardCount', updateShardCount],
  ['UpdateStreamMode', streams.updateStreamMode],
  ['UpdateStreamRecordDistributionStrategy', streams.updateRecordDistributionStrategy],
]);

export function perform(call: Call): Body {
  const { world, operation, region, now } = call;
  const run = OPERATIONS.get(operation);
  if (!run) {
    const known = [...OPERATIONS.keys(), 'SubscribeToShard'].sort().join(', ');
    throw new ApiError('UnknownOperationException', `shardcat local does not have ${operation}. It has ${known}.`);
  }
  if (world.settings.quotas && !world.callRates.take(operation, region, now)) {
    throw limitExceeded(`Rate exceeded for ${operation} under account ${call.account}.`);
  }
  const output = run(call);
  return Array.isArray(output) ? output : jsonBody(output as Json);
}
