import type { FlagSpec, FlagSpecs } from '../flags.ts';

export interface FlagWord {
  /** As typed: `-c` or `--count`. */
  readonly spelling: string;
  /** The long name. Absent when there is no such flag. */
  readonly name?: string;
  readonly value?: string;
}

export interface Words {
  readonly flags: FlagWord[];
  /** Indexes into the arguments. */
  readonly operands: number[];
  /** All that follows the first `--`, if there is one. */
  readonly rest?: readonly string[];
}

export function takesValue(flag: FlagSpec | undefined): boolean {
  return flag?.kind === 'value' || flag?.kind === 'list';
}

/**
 * Tells flags from values and operands by the rules of getopt, which kcat follows. Left to itself, yargs reads
 * `-kabc` as four flags and strips the quotes from `--where="'a'"`. This refuses nothing, so that it can also
 * look for the command and for `--help` in a line that has mistakes.
 */
export function splitWords(args: readonly string[], table: FlagSpecs): Words {
  const names = spellingsOf(table);
  const flags: FlagWord[] = [];
  const operands: number[] = [];
  const wantsValue = (spelling: string): boolean => takesValue(table[names.get(spelling) ?? '']);

  for (let index = 0; index < args.length; index++) {
    const arg = args[index] as string;
    if (arg === '--') return { flags, operands, rest: args.slice(index + 1) };
    if (arg === '-' || !arg.startsWith('-')) {
      operands.push(index);
      continue;
    }
    for (let [spelling, value] of unbundle(arg, wantsValue, names)) {
      const next = args[index + 1];
      // `-5m` is a value, but a flag of this command in its place means that the value was left out.
      if (value === undefined && wantsValue(spelling) && next !== undefined && next !== '--' && !names.has(next)) {
        value = next;
        index++;
      }
      flags.push({ spelling, name: names.get(spelling), value });
    }
  }
  return { flags, operands };
}

function spellingsOf(table: FlagSpecs): Map<string, string> {
  const names = new Map<string, string>();
  for (const [name, { short }] of Object.entries(table)) {
    names.set(`--${name}`, name);
    if (short) names.set(`-${short}`, name);
  }
  return names;
}

/** The flags in one argument, such as `--count=5` or `-Jec5`, each with the value attached to it. */
function* unbundle(
  arg: string,
  wantsValue: (spelling: string) => boolean,
  names: ReadonlyMap<string, string>,
): Iterable<[spelling: string, value?: string]> {
  const equals = arg.indexOf('=');
  const head = equals < 0 ? arg : arg.slice(0, equals);
  // `-from` is a slip for `--from`, not the format `rom`.
  if (arg.startsWith('--') || names.has(`-${head}`)) return yield equals < 0 ? [arg] : [head, arg.slice(equals + 1)];
  const letters = [...arg.slice(1)];
  for (const [index, letter] of letters.entries()) {
    const attached = letters.slice(index + 1).join('');
    if (wantsValue(`-${letter}`) && attached !== '') return yield [`-${letter}`, attached];
    yield [`-${letter}`];
  }
}
