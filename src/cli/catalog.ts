import { COMMANDS } from '../commands/index.ts';
import type { CommandSpec } from './command.ts';

export const COMMAND_NAMES: readonly string[] = Object.keys(COMMANDS);

export async function describeCommand(name: string): Promise<CommandSpec> {
  return (COMMANDS[name] as () => Promise<CommandSpec>)();
}
