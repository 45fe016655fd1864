import type { Decoder, Encoder, SchemaRegistry } from '../codec.ts';

/** What the user can say about a stream's data, by flag name. */
export interface Settings {
  readonly schema?: string | undefined;
  readonly message?: string | undefined;
  readonly columns?: readonly string[] | undefined;
  readonly 'schema-version-id'?: string | undefined;
}

export interface CodecOptions {
  /** Asking counts as using: a setting that no step asks for is a usage error. */
  readonly setting: <Name extends keyof Settings>(name: Name) => Settings[Name];
  readonly registry: SchemaRegistry;
  /** The records to encode are rows of a CSV file, whose cells are text whatever they stand for. */
  readonly csvInput: boolean;
}

/** What a codec's file exports. Both functions refuse a bad schema at once, before any record comes. */
export interface Codec {
  decoder(options: CodecOptions): Decoder | Promise<Decoder>;
  encoder?(options: CodecOptions): Encoder | Promise<Encoder>;
}

export const CODECS: Readonly<Record<string, { readonly encodes: boolean; load(): Promise<Codec> }>> = {
  gzip: { encodes: true, load: () => import('./gzip.ts') },
  zlib: { encodes: false, load: () => import('./zlib.ts') },
  cloudwatch: { encodes: false, load: () => import('./cloudwatch.ts') },
  dynamodb: { encodes: false, load: () => import('./dynamodb.ts') },
  glue: { encodes: true, load: () => import('./glue.ts') },
  avro: { encodes: true, load: () => import('./avro.ts') },
  protobuf: { encodes: true, load: () => import('./protobuf.ts') },
  csv: { encodes: true, load: () => import('./csv.ts') },
  auto: { encodes: false, load: () => import('./auto.ts') },
};
