import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { logBatch } from '../../../support/aws-payloads.ts';
import { decoding, refusal, texts } from '../../../support/codecs.ts';
import { survivesDamage } from '../../../support/mutate.ts';
import { hasVectors, readVector } from '../../../support/vectors.ts';

const decode = await decoding({ decode: 'cloudwatch' });

it.skipIf(!hasVectors).each(['cloudwatch', 'gzip,cloudwatch', 'auto'])("reads AWS's sample with %s", async (steps) => {
  const pieces = (await decoding({ decode: steps }))(
    Buffer.from(readVector('cwl-awslogs-ts.json').awslogs.data, 'base64'),
  );
  expect(pieces.map(({ logEvent }) => logEvent.index)).toEqual([0, 1, 2]);
  expect(pieces[0].logEvent).toMatchObject({ logGroup: '/aws/lambda/some-other-name', eventTimestamp: 1729520895158 });
  expect(JSON.parse(texts(pieces)[2]).message).toBe('Hello from other.ts');
});

it('gives each message, less one last newline, with where it came from', () => {
  const pieces = decode(logBatch(['é "a"\n', 'b\n\n', 'c\r\n', '']));
  expect(texts(pieces)).toEqual(['é "a"', 'b\n', 'c', '']);
  expect(pieces[1].logEvent).toEqual({ logGroup: '/app', logStream: 'web-1', eventTimestamp: 1772373600001, index: 1 });
});

it('drops a control message', () => {
  expect(decode(logBatch(['CWL CONTROL MESSAGE'], { messageType: 'CONTROL_MESSAGE' }))).toEqual([]);
});

it.each([
  ['text', gzipSync('hello'), 'not valid JSON'],
  ['other JSON', gzipSync('{"a":1}'), 'not a DATA_MESSAGE'],
  ['a message that is no string', logBatch(['a', 5]), 'field logEvents[1].message: expected a string'],
  [
    'a time that is no number',
    logBatch([], { logEvents: [{ timestamp: null, message: '' }] }),
    'timestamp: expected a number',
  ],
  ['deep JSON', gzipSync('['.repeat(1001)), 'deeper than 1,000 levels'],
])('refuses %s', (_, data, problem) => {
  expect(refusal(() => decode(data))).toContain(problem);
});

it('gives events or a refusal for a damaged batch', async () => {
  await survivesDamage([logBatch(['a']), gunzipSync(logBatch(['first message', 'second message']))], decode);
});
