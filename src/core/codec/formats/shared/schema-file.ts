import { readFileSync } from 'node:fs';
import { Failure, fileFailure, messageOf } from '../../../errors.ts';
import { savedText } from '../../../saved-text.ts';

/** Either may be left open, so that a match never fails late and is never tried again from a later start. */
const STRING_OR_COMMENT = /"[^"\\]*(?:\\.[^"\\]*)*"?|\/\/.*|\/\*[\s\S]*?(?:\*\/|$)/g;

export interface SchemaSource {
  /** For messages. */
  readonly name: string;
  readonly bytes: Buffer;
  /** Absent when the schema came from a registry or a record. */
  readonly path?: string;
}

export function readSchemaFile(path: string): SchemaSource {
  try {
    return { name: path, path, bytes: readFileSync(path) };
  } catch (cause) {
    throw fileFailure(`read the schema ${path}`, cause);
  }
}

/** The schema's text without comments, which Java's Avro allows in JSON too. */
export function uncommentedText({ bytes }: SchemaSource): string {
  return savedText(bytes).replace(STRING_OR_COMMENT, (match) => (match.startsWith('"') ? match : ' '));
}

/** What `protoc --descriptor_set_out` writes: it opens with field 1, and has control bytes that no text has. */
export function isDescriptorSet({ bytes }: SchemaSource): boolean {
  return bytes[0] === 0x0a && bytes[1] !== 0 && bytes.some((byte) => byte < 0x20 && (byte < 0x09 || byte > 0x0d));
}

export function badSchema({ name }: SchemaSource, kind: string, cause: unknown): Failure {
  if (cause instanceof Failure) return cause;
  const problem = messageOf(cause).replace(/\s+/g, ' ').slice(0, 300);
  return new Failure(`Cannot use ${name} as ${kind}: ${problem}`, 'Correct the schema, or name another.', { cause });
}
