import type { Command } from '../cli/command.ts';

/** Every command by name, in the order of help. A command's code is loaded only when it runs. */
export const COMMANDS: Readonly<Record<string, () => Promise<Command>>> = {
  // Records
  // Streams
  // Tools
};
