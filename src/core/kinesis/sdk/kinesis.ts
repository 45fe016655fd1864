import {
  CreateStreamCommand,
  DeleteStreamCommand,
  DeregisterStreamConsumerCommand,
  DescribeStreamConsumerCommand,
  DescribeStreamSummaryCommand,
  GetRecordsCommand,
  GetShardIteratorCommand,
  KinesisClient,
  ListShardsCommand,
  ListStreamConsumersCommand,
  ListStreamsCommand,
  MergeShardsCommand,
  RegisterStreamConsumerCommand,
  SplitShardCommand,
  SubscribeToShardCommand,
  UpdateShardCountCommand,
} from '@aws-sdk/client-kinesis';
import { getEndpointFromInstructions } from '@smithy/core/endpoints';
import type { KinesisApi, StreamRef } from '../api.ts';
import { readPage } from '../wire/page.ts';
import { withPutBody } from '../wire/put-body.ts';
import { readPutResults } from '../wire/put-results.ts';
import { required, startingPosition, streamField, toConsumer, toShard, toSummary } from '../wire/shapes.ts';
import { Caller, type Link } from './caller.ts';
import { configThrough, throughSdk } from './sdk-client.ts';
import type { Settings } from './settings.ts';
import { subscribe } from './subscription.ts';

const AWS_HOST = /\.(amazonaws\.com(\.cn)?|api\.aws|amazonwebservices\.com\.cn|amazonaws\.eu)$/;

/** Marks a listing that goes on after a name, for servers that give no token. Real tokens are base64. */
const AFTER_NAME = 'after:';

/** Kinesis in one region. The SDK's client makes most calls; the three that carry records have bodies of our own. */
export function openKinesis(region: string, settings: Settings, link: Link): KinesisApi {
  const caller = new Caller('kinesis', region, link);
  const config = configThrough(caller, 'kinesis', settings, link);
  const client = new KinesisClient({ ...config, region });
  const url = config.endpoint ? new URL(config.endpoint) : client.config.endpointProvider({ Region: region }).url;
  const dataEndpoints = new Map<string | undefined, URL>();

  /** `work` gets the options for the SDK's `send`. */
  const ask = <T>(signal: AbortSignal, work: (options: { abortSignal: AbortSignal }) => Promise<T>): Promise<T> =>
    throughSdk(work({ abortSignal: signal }), url, signal);

  /** An ARN, or the account of the credentials, can select a host of its own. */
  async function findDataEndpoint(arn: string | undefined, signal: AbortSignal): Promise<URL> {
    const found = arn?.includes('/consumer/')
      ? getEndpointFromInstructions({ ConsumerARN: arn }, SubscribeToShardCommand, { ...client.config })
      : getEndpointFromInstructions({ StreamARN: arn }, GetRecordsCommand, { ...client.config });
    const endpoint = (await throughSdk(found, url, signal)).url;
    dataEndpoints.set(arn, endpoint);
    return endpoint;
  }

  return {
    endpoint: {
      region,
      url: url.origin + url.pathname.replace(/\/$/, ''),
      emulated: config.endpoint !== undefined && !AWS_HOST.test(url.hostname),
    },
    serverClock: caller.serverClock,

    listStreams: (token, signal) =>
      ask(signal, async (options) => {
        const after = token?.startsWith(AFTER_NAME) && token.slice(AFTER_NAME.length);
        const input = after ? { ExclusiveStartStreamName: after } : { NextToken: token };
        const reply = await client.send(new ListStreamsCommand(input), options);
        const items = required(reply.StreamNames, 'StreamNames');
        const more = reply.HasMoreStreams && items.length > 0;
        return { items, nextToken: reply.NextToken ?? (more ? AFTER_NAME + items.at(-1) : undefined) };
      }),

    describeStream: (stream, signal) =>
      ask(signal, async (options) => {
        const reply = await client.send(new DescribeStreamSummaryCommand(streamField(stream)), options);
        return toSummary(required(reply.StreamDescriptionSummary, 'StreamDescriptionSummary'));
      }),

    createStream: (StreamName, shards, signal) =>
      ask(signal, async (options) => {
        const size =
          shards === 'on-demand' ? { StreamModeDetails: { StreamMode: 'ON_DEMAND' as const } } : { ShardCount: shards };
        await client.send(new CreateStreamCommand({ StreamName, ...size }), options);
      }),

    deleteStream: (stream, signal) =>
      ask(signal, async (options) => {
        await client.send(new DeleteStreamCommand({ ...streamField(stream), EnforceConsumerDeletion: true }), options);
      }),

    listShards: (stream, NextToken, signal) =>
      ask(signal, async (options) => {
        // The service refuses a token that comes with the stream's name.
        const reply = await client.send(
          new ListShardsCommand(NextToken ? { NextToken } : streamField(stream)),
          options,
        );
        return { items: required(reply.Shards, 'Shards').map(toShard), nextToken: reply.NextToken };
      }),

    splitShard: (stream, ShardToSplit, newStartHash, signal) =>
      ask(signal, async (options) => {
        const input = { ...streamField(stream), ShardToSplit, NewStartingHashKey: String(newStartHash) };
        await client.send(new SplitShardCommand(input), options);
      }),

    mergeShards: (stream, ShardToMerge, AdjacentShardToMerge, signal) =>
      ask(signal, async (options) => {
        const input = { ...streamField(stream), ShardToMerge, AdjacentShardToMerge };
        await client.send(new MergeShardsCommand(input), options);
      }),

    updateShardCount: (stream, TargetShardCount, signal) =>
      ask(signal, async (options) => {
        const input = { ...streamField(stream), TargetShardCount, ScalingType: 'UNIFORM_SCALING' as const };
        await client.send(new UpdateShardCountCommand(input), options);
      }),

    listConsumers: (StreamARN, NextToken, signal) =>
      ask(signal, async (options) => {
        const reply = await client.send(new ListStreamConsumersCommand({ StreamARN, NextToken }), options);
        return { items: (reply.Consumers ?? []).map(toConsumer), nextToken: reply.NextToken };
      }),

    describeConsumer: (consumer, signal) =>
      ask(signal, async (options) => {
        const input =
          'arn' in consumer
            ? { ConsumerARN: consumer.arn }
            : { StreamARN: consumer.streamArn, ConsumerName: consumer.name };
        const reply = await client.send(new DescribeStreamConsumerCommand(input), options);
        return toConsumer(required(reply.ConsumerDescription, 'ConsumerDescription'));
      }),

    registerConsumer: (StreamARN, ConsumerName, signal) =>
      ask(signal, async (options) => {
        const reply = await client.send(new RegisterStreamConsumerCommand({ StreamARN, ConsumerName }), options);
        return toConsumer(required(reply.Consumer, 'Consumer'));
      }),

    deregisterConsumer: (ConsumerARN, signal) =>
      ask(signal, async (options) => {
        await client.send(new DeregisterStreamConsumerCommand({ ConsumerARN }), options);
      }),

    getShardIterator: (stream, ShardId, start, signal) =>
      ask(signal, async (options) => {
        const command = new GetShardIteratorCommand({
          ...streamField(stream),
          ShardId,
          ShardIteratorType: start.type,
          StartingSequenceNumber: 'sequence' in start ? start.sequence : undefined,
          Timestamp: 'time' in start ? new Date(start.time) : undefined,
        });
        return (await client.send(command, options)).ShardIterator;
      }),

    async getRecords(stream, { origin, iterator, limit, admit }, signal) {
      const call = {
        url: dataEndpoints.get(stream.arn) ?? (await findDataEndpoint(stream.arn, signal)),
        target: 'Kinesis_20131202.GetRecords',
        body: Buffer.from(JSON.stringify({ ShardIterator: iterator, Limit: limit, StreamARN: stream.arn })),
        resource: resourceOf(stream),
        shard: origin.shard,
        admit,
      };
      return caller.call(call, (body) => readPage(body, origin, 'NextShardIterator'), signal);
    },

    async subscribe({ origin, consumerArn, start, admit }, signal) {
      const input = { ConsumerARN: consumerArn, ShardId: origin.shard, StartingPosition: startingPosition(start) };
      const call = {
        url: dataEndpoints.get(consumerArn) ?? (await findDataEndpoint(consumerArn, signal)),
        target: 'Kinesis_20131202.SubscribeToShard',
        body: Buffer.from(JSON.stringify(input)),
        resource: consumerArn,
        shard: origin.shard,
        admit,
      };
      return subscribe(caller, call, origin, signal);
    },

    async putRecords(stream, entries, signal) {
      const call = {
        url: dataEndpoints.get(stream.arn) ?? (await findDataEndpoint(stream.arn, signal)),
        target: 'Kinesis_20131202.PutRecords',
        resource: resourceOf(stream),
      };
      return withPutBody(stream, entries, (body) =>
        caller.call({ ...call, body }, (reply) => readPutResults(reply, entries.length), signal),
      );
    },
  };
}

function resourceOf({ arn, name }: StreamRef): string {
  return arn ?? `stream ${name}`;
}
