import { COMMANDS } from '../commands/index.ts';
import type { CommandSpec } from './command.ts';

// The build replaces this module with its results (scripts/support/catalog.js), so that help and the search for the
// command load no command's code.

export const COMMAND_NAMES: readonly string[] = Object.keys(COMMANDS);

export async function describeCommand(name: string): Promise<CommandSpec> {
  return (COMMANDS[name] as () => Promise<CommandSpec>)();
}
