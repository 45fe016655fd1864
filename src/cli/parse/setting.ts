/** What one source says of one flag. */
export interface Setting {
  /** Unparsed. A switch holds `true` or `false`, and a count its number. */
  readonly texts: readonly string[];
  /** For errors: `--count`, `SHARDCAT_TAIL_COUNT` or `count (shardcat.yaml, line 3)`. */
  readonly place: string;
}

/** The settings of one source, by long flag name. */
export type Layer = ReadonlyMap<string, Setting>;
