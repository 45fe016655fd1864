import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import type { LocalServerOptions } from '../../src/local/server.ts';
import { scratchFolder } from './cli.ts';
import { runInProcess } from './context.ts';
import { startLocal } from './servers.ts';

export const numbers = (count: number, from = 0) => Array.from({ length: count }, (_, index) => String(from + index));

export const asLines = (lines: readonly string[]) => lines.map((line) => `${line}\n`).join('');

/** A server with the stream `s`, of one shard unless told otherwise, and a folder; both go with the test. */
export async function produceSetup(options: LocalServerOptions = {}) {
  const { url: endpoint, model, close } = await startLocal({ streams: { s: 1 }, ...options });
  onTestFinished(close);
  const folder = scratchFolder();
  return {
    endpoint,
    model,
    produce: (args: string[], input: string | Buffer = '') => runInProcess(['produce', ...args], { endpoint, input }),
    stored: (name = 's') => model.records(name).map(({ data }) => data.toString()),
    /** The path of a file in the folder, which is first written if there is content. */
    file(name: string, content?: string | Buffer) {
      if (content !== undefined) writeFileSync(join(folder, name), content);
      return join(folder, name);
    },
  };
}
