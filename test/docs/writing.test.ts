import { it } from 'vitest';
import { runDocExamples } from '../support/doc-examples.ts';

it('runs the examples of docs/writing.md', async () => {
  await runDocExamples('docs/writing.md', { server: { streams: { orders: 2 } } });
});
