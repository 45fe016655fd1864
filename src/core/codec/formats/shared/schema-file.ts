import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { Failure, fileFailure, messageOf } from '../../../errors.ts';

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

/** The schema's text with `\n` between its lines, however an editor saved it. */
export function schemaText({ bytes }: SchemaSource): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes).replace(/\r\n?/g, '\n');
}

function encodingOf(bytes: Buffer): string {
  // A schema begins with a BOM or with ASCII, which in UTF-16 has a zero byte.
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return isUtf8(bytes) ? 'utf-8' : 'windows-1252';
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
