/** A kind of value: how it is named in help, read and completed. */
export interface ValueType<T> {
  readonly placeholder: string;
  /** Throws a `UsageError` that quotes the text and gives a form that works. The caller adds where it came from. */
  readonly parse: (text: string) => T;
  readonly choices?: readonly string[];
  readonly completes?: 'file' | 'stream';
  /** The value is items with commas between, which a config file may write as a list. */
  readonly commaSeparated?: boolean;
}

interface FlagText {
  readonly short?: string;
  /** One sentence, with no full stop. Help adds the default and the choices. */
  readonly help: string;
  /** The heading that it stands under in help. */
  readonly group?: string;
  /** Never taken from the environment or a config file. */
  readonly commandLineOnly?: boolean;
}

/** One flag. This definition alone feeds the parser, help, the man pages, the reference and the completions. */
export interface Flag<T = unknown> extends FlagText {
  readonly kind: 'switch' | 'count' | 'value' | 'list';
  readonly type?: ValueType<unknown>;
  /** As a user would type it. */
  readonly default?: string;
  /** Never set: it carries the type of the parsed value. */
  readonly parsed?: T;
}

/** Flags by long name. A negative such as `no-tui` is a switch of its own. */
export type FlagTable = Readonly<Record<string, Flag>>;

/** A flag less its parser: plain data. */
export type FlagSpec = Omit<Flag, 'type'> & { readonly type?: Omit<ValueType<unknown>, 'parse'> };
export type FlagSpecs = Readonly<Record<string, FlagSpec>>;

export type FlagValues<Table extends FlagTable> = {
  readonly [Name in keyof Table]: Table[Name] extends Flag<infer T> ? T : never;
};

export function switchFlag(text: FlagText): Flag<boolean> {
  return { kind: 'switch', ...text };
}

/** A switch that may be repeated, as in `-vv`. */
export function countFlag(text: FlagText): Flag<number> {
  return { kind: 'count', ...text };
}

export function valueFlag<T>(type: ValueType<T>, text: FlagText & { default: string }): Flag<T>;
export function valueFlag<T>(type: ValueType<T>, text: FlagText): Flag<T | undefined>;
export function valueFlag<T>(type: ValueType<T>, text: FlagText): Flag<T | undefined> {
  return { kind: 'value', type, ...text };
}

/** A flag that may be repeated. */
export function listFlag<T>(type: ValueType<T>, text: FlagText): Flag<T[]> {
  return { kind: 'list', type, ...text };
}

/** Puts flags under one heading in help. */
export function group<Table extends FlagTable>(heading: string, flags: Table): Table {
  return Object.fromEntries(Object.entries(flags).map(([name, flag]) => [name, { group: heading, ...flag }])) as Table;
}
