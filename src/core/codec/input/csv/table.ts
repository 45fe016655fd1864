import { type Failure, UsageError } from '../../../errors.ts';
import { escapeControls } from '../../../text.ts';
import { memberSpelled, valueEnd } from '../../json/members.ts';
import { compileFinder, type FieldFinder } from '../../json/path.ts';
import { looseName, parseSimplePath } from '../../json/simple-path.ts';
import { compileFields, type Field, type Fields, withFields } from '../fields.ts';
import { cutShort, type Emit, type Framer, overLimit, rejected, unreadable } from '../framer.ts';
import type { InputOptions } from '../input.ts';
import { cellsOf, cellsOfRows, isBlank } from './cells.ts';
import { Charset } from './charset.ts';
import { Columns, nameIn } from './columns.ts';
import { findLayout, type Layout, looksLikeData, SEPARATORS } from './layout.ts';
import { type Row, RowCutter } from './rows.ts';

/** A row that has been decoded. One that cannot be has a `problem` and no text. */
interface TextRow extends Row {
  readonly text: string;
  readonly problem: string | undefined;
  readonly afterGap: boolean;
}

/** What is known once the header has been found. */
interface Body {
  readonly separator: string;
  readonly columns: Columns;
  readonly emit: Emit;
}

/** Stands for a path that must name a column, since it is no wider expression. */
const COLUMN_ONLY: FieldFinder = () => undefined;

/** Each row as a JSON object of strings. */
export async function csvFramer(options: InputOptions, emit: Emit): Promise<Framer> {
  const fields = await compileFields(options, async (path) => {
    if (parseSimplePath(path) !== undefined) return COLUMN_ONLY;
    return compileFinder(path, true).catch((error) =>
      error instanceof UsageError ? COLUMN_ONLY : Promise.reject(error),
    );
  });
  return new CsvFramer(options, fields, emit);
}

class CsvFramer implements Framer {
  readonly #options: InputOptions;
  readonly #fields: Fields;
  readonly #emit: Emit;
  readonly #cutter: RowCutter;
  readonly #charset: Charset;
  #separators: readonly string[];
  #rows: TextRow[] = [];
  #nextLine = 1;
  #body: Body | undefined;

  constructor(options: InputOptions, fields: Fields, emit: Emit) {
    this.#options = options;
    this.#fields = fields;
    this.#emit = emit;
    this.#charset = new Charset(options);
    this.#cutter = new RowCutter(options.name, options.maxRecordBytes, (row) => this.#add(row));
    this.#separators = options.csvSeparator === undefined ? SEPARATORS : [options.csvSeparator];
    this.#cutter.separators = this.#separators;
  }

  get line(): number {
    return this.#cutter.line;
  }

  push(chunk: Buffer): void {
    this.#cutter.push(chunk);
    this.#flush();
  }

  end(): void {
    try {
      this.#cutter.end();
    } finally {
      if (this.#body === undefined && this.#rows.length > 0) this.#lookForHeader(true);
      this.#flush();
    }
  }

  #add(row: Row): void {
    const text = row.oversized ? '' : this.#charset.decode(row);
    const problem =
      text === undefined ? this.#charset.mismatch : text.includes('\0') ? 'the row holds a zero byte' : undefined;
    const { line, source, oversized } = row;
    const decoded = { line, source, oversized, text: text ?? '', problem, afterGap: line > this.#nextLine };
    if (this.#body !== undefined) this.#rows.push(decoded);
    else if (oversized || !/^[\s,;|"]*$/.test(text ?? '?')) this.#sample(decoded);
  }

  #sample(row: TextRow): void {
    this.#nextLine = this.line;
    const declared = this.#rows.length === 0 ? /^"?sep=(.)"?[,;\t ]*$/i.exec(row.text)?.[1] : undefined;
    if (declared === undefined) {
      this.#rows.push(row);
      this.#lookForHeader(row.oversized);
    } else if (this.#options.csvSeparator === undefined) {
      this.#separators = [declared];
      this.#cutter.separators = this.#separators;
    }
  }

  #lookForHeader(ended: boolean): void {
    const { columns, keyFields, streamField } = this.#options;
    if (columns !== undefined) {
      this.#beginWithoutHeader(columns);
      return;
    }
    const wanted = [...keyFields, ...(streamField === undefined ? [] : [streamField])].map(nameIn).map(looseName);
    const isWanted = (cell: string): boolean => wanted.includes(looseName(cell));
    const layout = findLayout(this.#rows, ended, { separators: this.#separators, isWanted });
    if (layout !== undefined) this.#beginWithHeader(layout);
  }

  #beginWithHeader({ separator, titles, rival }: Layout): void {
    const { name, log, maxRecordBytes } = this.#options;
    const above = this.#rows.splice(0, titles);
    const header = this.#rows.shift() as TextRow;
    const cells = cellsOf(header.text, separator);
    const problem = header.oversized ? overLimit(maxRecordBytes) : header.problem;
    const refuse = (cause: string, advice: string): Failure => unreadable(name, header.line, cause, advice);
    if (problem !== undefined || cells === undefined)
      throw refuse(problem ?? STRAY_QUOTE, 'Check that the file is CSV.');
    for (const { line, text } of above) log.warn(`Skipped line ${line} of ${name} as a title: ${text.slice(0, 60)}`);
    if (rival !== undefined) {
      const [taken, other] = [separator, rival].map(escapeControls);
      log.warn(`${name} is read as separated by '${taken}', though '${other}' fits too. --csv-separator chooses.`);
    }
    if (cells.some(looksLikeData)) {
      log.warn(`Line ${header.line} of ${name} is read as the header, but looks like data. If it is, add --columns.`);
    }
    this.#begin(separator, new Columns(cells, refuse));
  }

  #beginWithoutHeader(names: readonly string[]): void {
    const { name, log } = this.#options;
    const { text, line } = this.#rows[0] as TextRow;
    const width = (separator: string): number => cellsOf(text, separator)?.length ?? 0;
    const commaFirst = this.#separators.toReversed();
    const separator = ((names.length === 1 ? commaFirst : this.#separators).find(
      (candidate) => width(candidate) === names.length,
    ) ?? commaFirst.toSorted((a, b) => width(b) - width(a))[0]) as string;
    const columns = new Columns(names, (problem, advice) => unreadable(name, line, problem, advice));
    if (columns.isHeader(cellsOf(text, separator) ?? [])) {
      log.warn(`Skipped line ${line} of ${name}, which repeats the names of --columns.`);
      this.#rows = [];
    }
    this.#begin(separator, columns);
  }

  #begin(separator: string, columns: Columns): void {
    const bind = (field: Field): Field => {
      const column = columns.named(field.path);
      if (column === undefined && field.find === COLUMN_ONLY) throw columns.noSuchColumn(field.path);
      return column === undefined ? field : { path: field.path, find: columnFinder(column) };
    };
    const { keys, keySeparator, stream } = this.#fields;
    const emit = withFields({ keys: keys.map(bind), keySeparator, stream: stream && bind(stream) }, true, this.#emit);
    this.#cutter.separators = [separator];
    this.#body = { separator, columns, emit };
  }

  #flush(): void {
    if (this.#body === undefined) return;
    const { separator, columns, emit } = this.#body;
    const limit = this.#options.maxRecordBytes;
    const rows = this.#rows.splice(0);
    const table = cellsOfRows(
      rows.map(({ text }) => text),
      separator,
    );
    for (const [index, { line, source, oversized, problem }] of rows.entries()) {
      const cells = table[index];
      if (oversized) emit(cutShort(line, source, limit));
      else if (problem !== undefined || cells === undefined) emit(rejected(line, source, problem ?? STRAY_QUOTE));
      else if (!isBlank(cells)) {
        const misfit = columns.problemWith(cells);
        emit(
          misfit === undefined ? { line, data: Buffer.from(columns.toJson(cells)) } : rejected(line, source, misfit),
        );
      }
    }
  }
}

const STRAY_QUOTE = 'text follows a closing quote';

function columnFinder(column: string): FieldFinder {
  const quotedName = Buffer.from(JSON.stringify(column));
  return (json) => {
    const start = memberSpelled(json, 0, quotedName);
    return start < 0 ? undefined : json.subarray(start, valueEnd(json, start));
  };
}
