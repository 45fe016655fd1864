import { readFile, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { SharedConfigFiles } from '@smithy/types';
import { Failure, fileFailure, UsageError } from '../../errors.ts';
import { nearNames } from '../../near-names.ts';
import type { NetworkSettings } from '../http/dialer.ts';
import { isLoopback } from '../http/network-error.ts';
import { parseEndpoint, parseRegion } from '../names.ts';

export type Environment = Readonly<Record<string, string | undefined>>;
type Section = Readonly<Record<string, string | undefined>>;

/** What the user chose with flags. */
export interface Choices {
  readonly region?: string | undefined;
  readonly profile?: string | undefined;
  /** For Kinesis alone. */
  readonly endpointUrl?: URL | undefined;
  readonly roleArn?: string | undefined;
  readonly roleSessionName?: string | undefined;
  readonly externalId?: string | undefined;
  readonly webIdentityTokenFile?: string | undefined;
}

/**
 * Flags, the environment and the profile, in the AWS CLI's order of precedence. The SDK would take a profile's endpoint
 * only from `AWS_PROFILE`, so that `--profile emulator` could reach AWS, and two profiles could not be open at once.
 */
export interface Settings {
  readonly choices: Choices;
  readonly env: Environment;
  /** The SDK's names for the two shared files. */
  readonly files: { readonly filepath: string; readonly configFilepath: string };
  /** Absent when the user named none, and `profile` is the default one. */
  readonly profileName: string | undefined;
  readonly profile: Section;
  /** The `[services]` section that the profile names. */
  readonly services: Section;
}

export async function loadSettings(choices: Choices, env: Environment): Promise<Settings> {
  const folder = join(env.HOME || env.USERPROFILE || homedir(), '.aws');
  const files = {
    filepath: env.AWS_SHARED_CREDENTIALS_FILE || join(folder, 'credentials'),
    configFilepath: env.AWS_CONFIG_FILE || join(folder, 'config'),
  };
  const { configFile, credentialsFile } = await readSharedFiles(files);
  const profileName = choices.profile || env.AWS_PROFILE || env.AWS_DEFAULT_PROFILE || undefined;
  const names = Object.keys({ ...configFile, ...credentialsFile }).filter(
    (name) => !/^(services|sso-session)\./.test(name),
  );
  if (profileName && !names.includes(profileName)) throw missingProfile(profileName, names, files);
  const profile = { ...configFile[profileName ?? 'default'], ...credentialsFile[profileName ?? 'default'] };
  const services = profile.services ? configFile[`services.${profile.services}`] : {};
  if (!services) {
    throw new Failure(
      `Profile ${profileName ?? 'default'} names [services ${profile.services}], which is not in ${files.configFilepath}`,
      'Add that section, or remove the services line.',
    );
  }
  return { choices, env, files, profileName, profile, services };
}

/** The SDK's reader is loaded only if there is something to read. It expands `~/` by itself. */
async function readSharedFiles(files: Settings['files']): Promise<SharedConfigFiles> {
  const mayHaveText = async (path: string): Promise<boolean> =>
    path.startsWith('~/') ||
    stat(path).then(
      (found) => found.size > 0 || found.isFIFO(),
      () => false,
    );
  if (!(await mayHaveText(files.configFilepath)) && !(await mayHaveText(files.filepath))) {
    return { configFile: {}, credentialsFile: {} };
  }
  const { loadSharedConfigFiles } = await import('./shared-files.ts');
  return loadSharedConfigFiles({ ...files, ignoreCache: true });
}

function missingProfile(name: string, known: string[], { filepath, configFilepath }: Settings['files']): Failure {
  const near = nearNames(name, known);
  return new Failure(
    `Profile ${name} has no settings or credentials in ${configFilepath} or ${filepath}`,
    near.length > 0
      ? `Did you mean ${near.join(', ')}?`
      : `Set it up with \`aws configure --profile ${shellWord(name)}\`.`,
  );
}

/** `text` as one word of a command that the user may paste. */
export function shellWord(text: string): string {
  return /^[\w@+.%:/-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** The endpoint that the user set for a service (`kinesis`, `sso_oidc`), if any. */
export function configuredEndpoint({ choices, env, profile, services }: Settings, service: string): URL | undefined {
  if (service === 'kinesis' && choices.endpointUrl) return choices.endpointUrl;
  const ignored = env.AWS_IGNORE_CONFIGURED_ENDPOINT_URLS || profile.ignore_configured_endpoint_urls;
  if (ignored?.toLowerCase() === 'true') return undefined;
  const variable = `AWS_ENDPOINT_URL_${service.toUpperCase()}`;
  const places = [
    [variable, env[variable]],
    ['AWS_ENDPOINT_URL', env.AWS_ENDPOINT_URL],
    [`endpoint_url in [services ${profile.services}]`, services[`${service}.endpoint_url`]],
    ["The profile's endpoint_url", profile.endpoint_url],
  ];
  const [place, text] = places.find(([, value]) => value) ?? [];
  return text ? parseEndpoint(text, place) : undefined;
}

/** Whether Kinesis is on this machine, where no account is needed. */
export function isLocal(settings: Settings): boolean {
  const endpoint = configuredEndpoint(settings, 'kinesis');
  return endpoint !== undefined && isLoopback(endpoint);
}

/** `preferred` is the region of an ARN. */
export function regionOf(settings: Settings, preferred?: string): string {
  const { choices, env, profile, profileName } = settings;
  const region = preferred || choices.region || env.AWS_REGION || env.AWS_DEFAULT_REGION || profile.region;
  if (region) return parseRegion(region);
  if (isLocal(settings)) return 'us-east-1';
  throw new UsageError(
    'No AWS region is set',
    `Give --region, set AWS_REGION, or add a region to profile ${profileName ?? 'default'}. For a local server, use --local.`,
  );
}

export async function networkSettings({ env, profile }: Settings, requestTimeout: number): Promise<NetworkSettings> {
  const bundle = env.AWS_CA_BUNDLE || profile.ca_bundle;
  return {
    proxy: env.https_proxy || env.HTTPS_PROXY,
    noProxy: env.no_proxy || env.NO_PROXY,
    authorities: bundle ? await readAuthorities(bundle) : undefined,
    requestTimeout,
  };
}

async function readAuthorities(path: string): Promise<string> {
  const pem = await readFile(path, 'utf8').catch((error) => {
    throw fileFailure(`read the CA bundle ${path}`, error);
  });
  if (/-----BEGIN (TRUSTED )?CERTIFICATE-----/.test(pem)) return pem;
  throw new Failure(`The CA bundle ${path} holds no certificate`, 'Point AWS_CA_BUNDLE at a file in PEM form.');
}
