import { it } from 'vitest';
import { runDocExamples } from '../support/doc-examples.ts';

it('runs the examples of docs/reading.md', async () => {
  await runDocExamples('docs/reading.md', { server: { streams: { orders: 2, refunds: 1 } } });
});

it('runs the examples of docs/checkpoints.md', async () => {
  await runDocExamples('docs/checkpoints.md', { server: { streams: { orders: 1 } } });
});
