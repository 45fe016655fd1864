import { expect, test } from 'vitest';
import { describeStream, listShards, listStreams } from '../../../src/core/kinesis/stream.ts';
import { connectTo, refuse, signal, standIn } from '../../support/connection.ts';

test('a listing whose token expires starts again, with nothing listed twice', async () => {
  const server = await standIn((response, { index, body }) => {
    if (index === 1) return refuse(response, 'ExpiredNextTokenException');
    return body.includes('more') ? { StreamNames: ['b'] } : { StreamNames: ['a'], NextToken: 'more' };
  });
  expect(await listStreams(await connectTo(server.url), signal)).toEqual(['a', 'b']);
});

test('a missing stream is named with its region and near names, but an ARN lists nothing', async () => {
  const server = await standIn((response, { body }) =>
    body === '{}' ? { StreamNames: ['orders', 'clicks'] } : refuse(response, 'ResourceNotFoundException'),
  );
  const { connection } = await connectTo(server.url);
  await expect(describeStream(await connection.stream({ name: 'ordres' }), signal)).rejects.toMatchObject({
    message: `Stream ordres was not found in us-east-1 at ${server.url}`,
    advice: 'Did you mean orders?',
  });
  const arn = 'arn:aws:kinesis:eu-west-1:123456789012:stream/ordres';
  const shared = await connection.stream({ name: 'ordres', arn, region: 'eu-west-1' });
  await expect(listShards(shared, signal)).rejects.toThrow(`Stream ${arn} was not found in eu-west-1`);
  expect(server.requests).toHaveLength(3);
});
