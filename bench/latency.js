// The time from a put to the record's line on stdout, by fan-out.
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { BIN, startMeasured } from './support/measure.js';
import { round, table } from './support/report.js';
import { STREAM, withServer } from './support/server.js';
import { percentile } from './support/statistics.js';

async function delays(server, records) {
  const { child, done, ready } = startMeasured([BIN, 'tail', STREAM, '--efo', '-c', `${records}`], {
    endpoint: server.url,
  });
  const times = [];
  const lines = createInterface(child.stdout).on('line', (sentAt) => times.push(performance.now() - Number(sentAt)));
  const closed = once(lines, 'close');
  await ready();
  for (let index = 0; index < records; index++) {
    await server.call('PutRecord', {
      StreamName: STREAM,
      PartitionKey: `${index}`,
      Data: btoa(`${performance.now()}`),
    });
    await sleep(5);
  }
  await Promise.all([closed, done]);
  return {
    records: times.length,
    'median ms': round(percentile(times, 0.5)),
    '99th percentile ms': round(percentile(times, 0.99)),
  };
}

export function run({ tiny }) {
  return withServer({}, (server) =>
    table('From a put to stdout', { 'tail --efo, 16 shards': tiny ? 20 : 3000 }, (records) =>
      server.withStream({ shards: 16 }, () => delays(server, records)),
    ),
  );
}
