import { isAscii, isUtf8 } from 'node:buffer';
import { fromWindows1252 } from '../../../saved-text.ts';
import type { InputOptions } from '../input.ts';
import type { Row } from './rows.ts';

/** Reads rows as UTF-8 or Windows-1252. The first row that is not ASCII settles which, for the whole file. */
export class Charset {
  readonly #options: InputOptions;
  #settled: { readonly utf8: boolean; readonly line: number } | undefined;

  constructor(options: InputOptions) {
    this.#options = options;
  }

  /** Why the row did not decode. */
  get mismatch(): string {
    const [row, file] = this.#settled?.utf8 ? ['not UTF-8', 'is'] : ['UTF-8', 'is Windows-1252'];
    return `the row is ${row}, but line ${this.#settled?.line} ${file}`;
  }

  decode({ source, line }: Row): string | undefined {
    if (isAscii(source)) return source.toString('latin1');
    const utf8 = isUtf8(source);
    if (this.#settled === undefined) {
      this.#settled = { utf8, line };
      const { name, log } = this.#options;
      if (!utf8) log.warn(`Line ${line} of ${name} is not UTF-8, so the file is converted from Windows-1252.`);
    }
    if (utf8 !== this.#settled.utf8) return undefined;
    return utf8 ? source.toString() : fromWindows1252(source);
  }
}
