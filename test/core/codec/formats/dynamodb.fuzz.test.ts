import { expect, it } from 'vitest';
import { decoding, refusal, texts } from '../../../support/codecs.ts';
import { survivesDamage } from '../../../support/mutate.ts';
import { hasVectors, readVector } from '../../../support/vectors.ts';

const pieces = await decoding({ decode: 'dynamodb' });
const decode = (data: Buffer | string) => texts(pieces(data))[0];
const change = (image: string) => `{"eventName":"MODIFY","dynamodb":{"OldImage":{"a":${image}},"SizeBytes":1.50}}`;

const VALUES = [
  ['{"S":"é\\n"}', '"é\\n"'],
  ['{"N":"12345678901234567890123456789012345678"}', '12345678901234567890123456789012345678'],
  ['{"NS":["-0.10","1E+2","+5","007",".5","5.","0"]}', '[-0.10,1E+2,5,7,0.5,5,0]'],
  ['{"B":"/w=="}', '"/w=="'],
  ['{ "SS": [ "a b", "c" ] }', '["a b","c"]'],
  ['{"L":[{"NULL":true},{"BOOL":false},{"BS":[]}]}', '[null,false,[]]'],
  ['{"M":{"__proto__":{"M":{}},"S":{"N":"1"},"7":{"S":""}}}', '{"__proto__":{},"S":1,"7":""}'],
];

it.skipIf(!hasVectors).each(['dynamodb', 'auto'])("reads AWS's sample with %s", async (steps) => {
  const read = await decoding({ decode: steps });
  const changes = readVector('dynamodb-in-kinesis-event.json').Records.map(({ kinesis }) =>
    JSON.parse(read(Buffer.from(kinesis.data, 'base64'))[0].data),
  );
  expect(changes).toMatchObject(
    [
      ['record-1qit2y819gi', 'data-x6aq7ckdpgk'],
      ['record-fvxn3q4q5jw', 'data-4eompjs89n5'],
    ].map(([id, data]) => ({
      eventName: 'INSERT',
      dynamodb: { ApproximateCreationDateTime: 1731924555370, Keys: { id }, NewImage: { id, data }, SizeBytes: 60 },
    })),
  );
});

it.each(VALUES)('turns %s into %s', (typed, plain) => {
  expect(decode(change(typed))).toBe(change(plain));
});

it('reads an item that nests as deep as JSON may', () => {
  const typed = `${'{"M":{"a":'.repeat(498)}{"N":"1"}${'}}'.repeat(498)}`;
  expect(decode(change(typed))).toBe(change(`${'{"a":'.repeat(498)}1${'}'.repeat(498)}`));
});

it.each([
  ['{"id":1}', 'not a change record'],
  [change('{"N":"1,5"}'), 'field dynamodb.OldImage.a.N: expected a number, found "1,5"'],
  [change('{"X":1}'), 'field dynamodb.OldImage.a.X: not a DynamoDB type'],
  [change('{"S":"a","N":"1"}'), 'field dynamodb.OldImage.a: expected one typed value'],
  [change('5'), 'field dynamodb.OldImage.a: expected an object'],
])('refuses %s', (data, problem) => {
  expect(refusal(() => decode(data))).toContain(problem);
});

it('gives JSON or a refusal for a damaged record', async () => {
  await survivesDamage(
    VALUES.map(([typed]) => Buffer.from(change(typed))),
    (data) => JSON.parse(decode(data)),
  );
});
