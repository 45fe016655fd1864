import type { Command } from '../cli/command.ts';

/** Every command by name, in the order of help. A command's code is loaded only when it runs. */
export const COMMANDS: Readonly<Record<string, () => Promise<Command>>> = {
  // Records
  tail: async () => (await import('./tail.ts')).tail,
  replay: async () => (await import('./replay.ts')).replay,
  wait: async () => (await import('./wait.ts')).wait,
  produce: async () => (await import('./produce.ts')).produce,
  // Streams
  'streams list': async () => (await import('./streams.ts')).list,
  'streams describe': async () => (await import('./streams.ts')).describe,
  'streams create': async () => (await import('./streams.ts')).create,
  'streams delete': async () => (await import('./streams.ts')).remove,
  'shards list': async () => (await import('./shards.ts')).list,
  'shards split': async () => (await import('./reshard.ts')).split,
  'shards merge': async () => (await import('./reshard.ts')).merge,
  'shards scale': async () => (await import('./reshard.ts')).scale,
  'consumers list': async () => (await import('./consumers.ts')).list,
  'consumers register': async () => (await import('./consumers.ts')).register,
  'consumers deregister': async () => (await import('./consumers.ts')).deregister,
  'consumers prune': async () => (await import('./consumers.ts')).prune,
  // Tools
  'checkpoints show': async () => (await import('./checkpoints.ts')).show,
  'checkpoints reset': async () => (await import('./checkpoints.ts')).reset,
  local: async () => (await import('./local.ts')).local,
  demo: async () => (await import('./demo.ts')).demo,
  completion: async () => (await import('./completion.ts')).completion,
  'completion streams': async () => (await import('./completion.ts')).streamNames,
};
