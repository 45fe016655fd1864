import { invalidArgument, limitExceeded, resourceInUse } from '../api-error.ts';
import { boolean, integer, name, oneOf, optional, required, type Shape, structure } from '../input.ts';
import { KIB } from '../settings.ts';
import type { Stream } from '../stream.ts';
import { type Json, toSeconds } from '../wire.ts';
import type { Call } from './call.ts';
import { describeShard, pageOfShards } from './list-shards.ts';
import { pageByName, pageSize } from './paging.ts';

/** Open shards in a region. */
export const SHARD_LIMIT = 20_000;
const ON_DEMAND_SHARDS = 4;
const MOST_CREATING = 5;

const isOnDemand: Shape<boolean> = (value, member) =>
  required(structure(value, member), 'StreamMode', oneOf('PROVISIONED', 'ON_DEMAND')) === 'ON_DEMAND';
const isAuto: Shape<boolean> = (value, member) => oneOf('AUTO', 'USER_PARTITION_KEY')(value, member) === 'AUTO';
const recordKiB = integer(1024, 10_240);

function openShardsInRegion(call: Call): number {
  return call.world.streams(call.region).reduce((sum, stream) => sum + stream.shards.open.length, 0);
}

export function checkShardLimit(call: Call, added: number): void {
  const open = openShardsInRegion(call);
  if (open + added <= SHARD_LIMIT) return;
  throw limitExceeded(
    `This request would exceed the shard limit for the account ${call.account} in ${call.region}. ` +
      `Current shard count for the account: ${open}. Limit: ${SHARD_LIMIT}. Number of additional shards: ${added}.`,
  );
}

function checkDistribution(onDemand: boolean, autoDistribution: boolean): void {
  if (autoDistribution && !onDemand)
    throw invalidArgument('RecordDistributionStrategy AUTO needs an ON_DEMAND stream.');
}

export function createStream(call: Call): Json {
  const { input, world, region } = call;
  const streamName = required(input, 'StreamName', name);
  const count = optional(input, 'ShardCount', integer(1));
  const onDemand = optional(input, 'StreamModeDetails', isOnDemand) ?? count === undefined;
  const autoDistribution = optional(input, 'RecordDistributionStrategy', isAuto) ?? false;
  const maxRecordKiB = optional(input, 'MaxRecordSizeInKiB', recordKiB);
  if (onDemand !== (count === undefined)) {
    throw invalidArgument('ShardCount must be set for a PROVISIONED stream, and cannot be set for an ON_DEMAND one.');
  }
  checkDistribution(onDemand, autoDistribution);
  if (world.find(streamName, region)) throw resourceInUse(`Stream ${call.label({ name: streamName })} already exists.`);
  if (world.streams(region).filter((stream) => stream.status === 'CREATING').length >= MOST_CREATING) {
    throw limitExceeded(`This request would exceed the limit of ${MOST_CREATING} streams in the CREATING state.`);
  }
  const shards = count ?? ON_DEMAND_SHARDS;
  checkShardLimit(call, shards);
  call.hold(world.add(streamName, shards, { region, onDemand, autoDistribution, maxRecordKiB }), 'CREATING');
  return {};
}

export function deleteStream(call: Call): Json {
  const stream = call.active(call.stream());
  if (stream.consumers.size > 0 && !optional(call.input, 'EnforceConsumerDeletion', boolean)) {
    throw resourceInUse(
      `Stream ${call.label(stream)} has registered consumers, and EnforceConsumerDeletion is not set.`,
    );
  }
  stream.status = 'DELETING';
  call.world.transition(call.world.settings.streamTransition, () => call.world.remove(stream));
  return {};
}

function summary(call: Call, stream: Stream): Json {
  return {
    StreamARN: call.arnOf(stream),
    StreamCreationTimestamp: toSeconds(stream.createdAt),
    StreamModeDetails: { StreamMode: stream.onDemand ? 'ON_DEMAND' : 'PROVISIONED' },
    StreamName: stream.name,
    StreamStatus: stream.status,
  };
}

function description(call: Call, stream: Stream): Json {
  return {
    ...summary(call, stream),
    EncryptionType: 'NONE',
    EnhancedMonitoring: [{ ShardLevelMetrics: [] }],
    RetentionPeriodHours: stream.retentionHours,
  };
}

export function listStreams(call: Call): Json {
  const after = optional(call.input, 'ExclusiveStartStreamName', name);
  const { page, token } = pageByName(call, call.world.streams(call.region), pageSize(call, 'Limit', 100), after);
  return {
    HasMoreStreams: token !== undefined,
    NextToken: token,
    StreamNames: page.map((stream) => stream.name),
    StreamSummaries: page.map((stream) => summary(call, stream)),
  };
}

export function describeStream(call: Call): Json {
  const stream = call.stream();
  const after = optional(call.input, 'ExclusiveStartShardId', name);
  const { page, more } = pageOfShards(call, stream, { after }, pageSize(call, 'Limit', 100));
  return { StreamDescription: { ...description(call, stream), HasMoreShards: more, Shards: page.map(describeShard) } };
}

export function describeStreamSummary(call: Call): Json {
  const stream = call.stream();
  return {
    StreamDescriptionSummary: {
      ...description(call, stream),
      ConsumerCount: stream.consumers.size,
      MaxRecordSizeInKiB: stream.maxRecordBytes / KIB,
      OpenShardCount: stream.status === 'CREATING' ? 0 : stream.shards.open.length,
      RecordDistributionStrategy: stream.autoDistribution ? 'AUTO' : 'USER_PARTITION_KEY',
    },
  };
}

export function describeLimits(call: Call): Json {
  return {
    OnDemandStreamCount: call.world.streams(call.region).filter((stream) => stream.onDemand).length,
    OnDemandStreamCountLimit: 50,
    OpenShardCount: openShardsInRegion(call),
    ShardLimit: SHARD_LIMIT,
  };
}

export function changeRetention(call: Call, direction: 'longer' | 'shorter'): Json {
  const hours = required(call.input, 'RetentionPeriodHours', integer(-Infinity));
  const stream = call.active(call.stream());
  if (hours < 24 || hours > 8760) throw invalidArgument(`The retention period must be 24 to 8760 hours, not ${hours}.`);
  if (direction === 'longer' ? hours < stream.retentionHours : hours > stream.retentionHours) {
    throw invalidArgument(
      `Requested retention period (${hours} hours) for stream ${stream.name} must be ${direction} ` +
        `than the existing retention period (${stream.retentionHours} hours).`,
    );
  }
  stream.setRetention(hours, call.now);
  call.hold(stream, 'UPDATING');
  return {};
}

export function updateStreamMode(call: Call): Json {
  const onDemand = required(call.input, 'StreamModeDetails', isOnDemand);
  const stream = call.active(call.stream());
  checkDistribution(onDemand, stream.autoDistribution);
  stream.onDemand = onDemand;
  call.hold(stream, 'UPDATING');
  return {};
}

export function updateRecordDistributionStrategy(call: Call): Json {
  const autoDistribution = required(call.input, 'RecordDistributionStrategy', isAuto);
  const stream = call.active(call.stream());
  checkDistribution(stream.onDemand, autoDistribution);
  stream.autoDistribution = autoDistribution;
  call.hold(stream, 'UPDATING');
  return {};
}

export function updateMaxRecordSize(call: Call): Json {
  const kib = required(call.input, 'MaxRecordSizeInKiB', recordKiB);
  const stream = call.active(call.stream());
  stream.maxRecordBytes = kib * KIB;
  call.hold(stream, 'UPDATING');
  return {};
}
