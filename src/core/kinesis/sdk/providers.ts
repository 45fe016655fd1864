import { getDefaultRoleAssumer, getDefaultRoleAssumerWithWebIdentity } from '@aws-sdk/client-sts';
import {
  fromHttp,
  fromIni,
  fromInstanceMetadata,
  fromTemporaryCredentials,
  fromTokenFile,
} from '@aws-sdk/credential-providers';
import { HttpResponse } from '@smithy/core/protocols';
import type { AwsCredentialIdentityProvider as Provider } from '@smithy/types';
import type { Log } from '../../runtime.ts';
import type { Transport } from '../http/transport.ts';
import { type ClientConfig, clientConfig, quietLogger } from './client-config.ts';
import { explainCredentialError } from './credential-errors.ts';
import type { Source } from './credentials.ts';
import type { Settings } from './settings.ts';

interface Surroundings {
  readonly settings: Settings;
  readonly region: string;
  readonly transport: Transport;
  readonly log: Log;
}

/** The SDK's provider for `source`, with `--role-arn` on top. Each renews its credentials before they expire. */
export function makeProvider(source: Source, surroundings: Surroundings): Provider {
  const { settings, log } = surroundings;
  const { roleArn, roleSessionName = 'shardcat', externalId, webIdentityTokenFile } = settings.choices;
  const base = explained(sourceProvider(source, surroundings), source, settings);
  if (!roleArn || webIdentityTokenFile) return base;
  const role = fromTemporaryCredentials({
    masterCredentials: base,
    params: { RoleArn: roleArn, RoleSessionName: roleSessionName, ExternalId: externalId },
    clientConfig: stsConfig(surroundings),
    logger: quietLogger(log),
  });
  return explained(role, { kind: 'role', name: roleArn }, settings);
}

function sourceProvider(source: Source, surroundings: Surroundings): Provider {
  const { choices, env, files, profileName = 'default' } = surroundings.settings;
  const logger = quietLogger(surroundings.log);
  const roleAssumerWithWebIdentity = getDefaultRoleAssumerWithWebIdentity(stsConfig(surroundings));
  switch (source.kind) {
    case 'keys':
      return async () => ({ ...source.keys });
    case 'profile':
      return fromIni({
        ...files,
        profile: profileName,
        ignoreCache: true,
        roleAssumer: getDefaultRoleAssumer(stsConfig(surroundings)),
        roleAssumerWithWebIdentity,
        clientConfig: signInConfig(surroundings),
        logger,
      });
    case 'web identity':
      return fromTokenFile({
        webIdentityTokenFile: source.name,
        roleArn: (choices.webIdentityTokenFile && choices.roleArn) || env.AWS_ROLE_ARN,
        roleSessionName: choices.roleSessionName ?? env.AWS_ROLE_SESSION_NAME ?? 'shardcat',
        roleAssumerWithWebIdentity,
        logger,
      });
    case 'container':
      return fromHttp({
        awsContainerCredentialsRelativeUri: env.AWS_CONTAINER_CREDENTIALS_RELATIVE_URI,
        awsContainerCredentialsFullUri: env.AWS_CONTAINER_CREDENTIALS_FULL_URI,
        awsContainerAuthorizationToken: env.AWS_CONTAINER_AUTHORIZATION_TOKEN,
        awsContainerAuthorizationTokenFile: env.AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE,
        maxRetries: 0,
        logger,
      });
    default:
      return fromInstanceMetadata({ profile: profileName, logger });
  }
}

function explained(
  provider: Provider,
  source: Parameters<typeof explainCredentialError>[1],
  settings: Settings,
): Provider {
  return () =>
    provider().catch((error) => {
      throw explainCredentialError(error, source, settings);
    });
}

/** The SDK's second attempt is the one that corrects a skewed clock. */
function stsConfig(surroundings: Surroundings): ClientConfig & { region: string } {
  return { ...configFor('sts', surroundings), region: surroundings.region, maxAttempts: 2 };
}

/** The SDK gives one config to the clients for SSO and for its tokens. Where their endpoints differ, it must find them. */
function signInConfig(surroundings: Surroundings): ClientConfig {
  const config = configFor('sso', surroundings);
  const same = config.endpoint === configFor('sso_oidc', surroundings).endpoint;
  return same ? config : { ...config, endpoint: undefined, ignoreConfiguredEndpointUrls: false };
}

function configFor(service: string, { settings, transport, log }: Surroundings): ClientConfig {
  return clientConfig(settings, service, log, async (request, signal) => {
    const reply = await transport.send(request, signal);
    try {
      await reply.finish();
      log.trace(`Asked ${request.url.origin} for credentials: HTTP ${reply.status}`);
      const headers = reply.headers as Record<string, string>;
      return new HttpResponse({ statusCode: reply.status, headers, body: Buffer.from(reply.bytes) });
    } finally {
      reply.close();
    }
  });
}
