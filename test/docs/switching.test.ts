import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { flagsOf } from '../../src/cli/general-flags.ts';
import { parseInvocation } from '../../src/cli/parse/invocation.ts';
import { selectCommand } from '../../src/cli/parse/select.ts';
import { COMMANDS } from '../../src/commands/index.ts';
import { recordingLog } from '../support/log.ts';

/** The code in the last column of each table, which is shardcat's. */
const OURS = [...readFileSync(new URL('../../docs/switching.md', import.meta.url), 'utf8').matchAll(/([^|]*)\|$/gm)]
  .flatMap(([, cell]) => [...cell.matchAll(/`([^`]+)`/g)])
  .map(([, code]) => code.split(' '));

test('each command in docs/switching.md parses', async () => {
  const lines = OURS.filter(([first]) => first === 'shardcat');
  expect(lines).not.toEqual([]);
  for (const [, ...args] of lines) {
    const { name, words } = await selectCommand(args);
    await parseInvocation(await COMMANDS[name](), args, words, { env: {}, log: recordingLog() });
  }
});

test('each flag in docs/switching.md exists', async () => {
  const commands = await Promise.all(Object.values(COMMANDS).map((load) => load()));
  const flags = commands.flatMap((command) => Object.entries(flagsOf(command)));
  const known = flags.flatMap(([long, { short }]) => [`--${long}`, `-${short}`]);
  expect(known).toEqual(expect.arrayContaining(OURS.flat().filter((word) => word.startsWith('-'))));
});
