import { isIP } from 'node:net';
import { totalmem } from 'node:os';
import { DEFAULT_ENVIRONMENT, isEnvironmentId } from '#base/environments';
import { SetupError } from '#base/errors';
import type { RoleRules } from '#platform/access';
import { DataFolder, DEFAULT_DATA_DIR, DEFAULT_LISTENER, isServiceAddress } from '#platform/data-folder';
import { MAX_BINARY_BYTES, isAddressRange, type ProxyOptions } from '#sandbox/domain';
import { ChangesSecrets } from './changes-secrets';
import { readOutboundProxy, unusedProxyWarning } from './outbound-proxy';
import { readRoleRules } from './role-rules';
import { SettingsReader } from './settings-reader';
import { strayCharacters, unknownSettings } from './warnings';

const EVENTSTORE_SCHEMES = ['esdb', 'esdb+discover', 'kurrentdb', 'kurrentdb+discover'];
const MONGO_SCHEMES = ['mongodb', 'mongodb+srv'];
const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;
const DAY_MS = 86_400_000;

/** The container's limit, if it has one below the machine's memory. */
function availableMemory(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Infinity);
}

/** The process's settings, read once from the environment. docs/configuration.md describes each. */
export class Settings {
  readonly host: string;
  readonly port: number;
  readonly publicUrl?: string;
  readonly trustedProxies: string[];
  readonly dataFolder: DataFolder;
  readonly isDataFolderChosen: boolean;
  readonly eventStoreUrl?: string;
  readonly eventStoreNamespace: string;
  readonly mongoUrl?: string;
  readonly sourceMongoUrl?: string;
  readonly sourceEnvironment: string;
  readonly changesSecrets: ChangesSecrets;
  readonly jwtSecret?: string;
  readonly jwksUrl?: string;
  readonly jwtIssuer?: string;
  readonly jwtAudience?: string;
  readonly jwtRoles: RoleRules;
  readonly secretKey?: string;
  readonly previousSecretKeys: string[];
  readonly lostKeyIds: string[];
  readonly maxThreads: number;
  readonly outboundRanges: string[];
  readonly outboundProxy?: ProxyOptions;
  readonly reuseInstances: boolean;
  readonly inlineCalls: boolean;
  readonly memoryBudget: number;
  readonly recordRetentionMs: number;
  readonly statisticsRetentionMs: number;
  readonly recordingRetentionMs: number;
  readonly deliveryRetentionMs: number;
  readonly maxRecordings: number;
  readonly maxRecordingBytes: number;
  readonly maxKvBytes: number;
  /** In place of the limits that modules and components each have. */
  readonly maxBinaryBytes?: number;
  readonly storeWaitMs: number;
  readonly logLevel: (typeof LOG_LEVELS)[number];
  /** What is allowed, but is probably a mistake. */
  readonly warnings: string[] = [];

  /** Throws a SetupError that names every setting that is wrong. */
  constructor(variables: NodeJS.ProcessEnv) {
    const env = new SettingsReader(variables);
    this.host = env.text('ANNAL_HOST')?.trim() ?? DEFAULT_LISTENER.host;
    const isPortTaken = isServiceAddress(env.text('ANNAL_PORT'));
    if (isPortTaken)
      this.warnings.push('ANNAL_PORT is ignored: it holds the address of a Kubernetes Service named annal.');
    this.port =
      (isPortTaken ? undefined : env.integer('ANNAL_PORT', 0, 65_535)) ?? Number(DEFAULT_LISTENER.port);
    const publicUrl = env.text('ANNAL_PUBLIC_URL', {
      holds: (text) => /^https?:\/\/[^?#@]+$/.test(text.trim()) && URL.canParse(text),
      expected: 'an http:// or https:// URL with no user or query, such as https://example.com/annal',
    });
    this.publicUrl = publicUrl && URL.parse(publicUrl)?.href.replace(/\/+$/, '');
    this.trustedProxies = env.list('ANNAL_TRUSTED_PROXIES', {
      holds: (item) => isIP(item) > 0 || isAddressRange(item),
      expected: 'addresses or CIDR ranges separated by commas, such as 127.0.0.1,10.1.0.0/16',
    });
    this.dataFolder = new DataFolder(env.text('ANNAL_DATA_DIR') ?? DEFAULT_DATA_DIR);
    this.isDataFolderChosen = !!env.text('ANNAL_DATA_DIR');
    this.eventStoreUrl = env.url('ANNAL_EVENTSTORE_URL', EVENTSTORE_SCHEMES);
    this.eventStoreNamespace =
      env.text('ANNAL_EVENTSTORE_NAMESPACE', {
        holds: (text) => /^[\w.:-]{1,64}$/.test(text),
        expected: 'up to 64 letters, digits and _ . : -',
      }) ?? '';
    this.mongoUrl = env.url('ANNAL_MONGO_URL', MONGO_SCHEMES);
    this.sourceMongoUrl = env.url('ANNAL_SOURCE_MONGO_URL', MONGO_SCHEMES);
    this.sourceEnvironment =
      env
        .text('ANNAL_SOURCE_ENVIRONMENT', {
          holds: (text) => isEnvironmentId(text.trim()),
          expected: "an environment's id, such as staging",
        })
        ?.trim() ?? DEFAULT_ENVIRONMENT;
    this.changesSecrets = new ChangesSecrets(env, Object.keys(variables));
    this.jwtSecret = env.text('ANNAL_JWT_SECRET', {
      holds: (text) => Buffer.byteLength(text) >= 32,
      expected: '32 bytes or longer',
    });
    this.jwksUrl = env.text('ANNAL_JWKS_URL', {
      holds: (text) => /^https?:/.test(text) && URL.canParse(text),
      expected: 'an http:// or https:// URL',
    });
    this.jwtIssuer = env.text('ANNAL_JWT_ISSUER');
    this.jwtAudience = env.text('ANNAL_JWT_AUDIENCE');
    this.jwtRoles = readRoleRules(env, this.jwtAudience);
    this.secretKey = env
      .text('ANNAL_SECRET_KEY', { holds: (text) => !!text.trim(), expected: 'more than spaces' })
      ?.trim();
    // The whole text counts as a key too, since a key may itself hold a comma.
    const previousKeys = env.text('ANNAL_PREVIOUS_SECRET_KEYS')?.trim();
    this.previousSecretKeys = previousKeys
      ? [...new Set([...env.list('ANNAL_PREVIOUS_SECRET_KEYS'), previousKeys])]
      : [];
    this.lostKeyIds = env.list('ANNAL_LOST_KEY_IDS');
    this.maxThreads = env.integer('ANNAL_MAX_THREADS', 2, 1024) ?? 32;
    this.outboundRanges = env.list('ANNAL_OUTBOUND_ALLOWED_RANGES', {
      holds: isAddressRange,
      expected: 'CIDR ranges separated by commas, such as 10.1.0.0/16,fd00::/8',
    });
    this.outboundProxy = readOutboundProxy(env);
    const unusedProxy = unusedProxyWarning(env);
    if (unusedProxy) this.warnings.push(unusedProxy);
    this.inlineCalls = env.choice('ANNAL_INLINE_CALLS', ['true', 'false']) !== 'false';
    this.reuseInstances = env.choice('ANNAL_REUSE_INSTANCES', ['true', 'false']) !== 'false';
    this.memoryBudget = env.size('ANNAL_MEMORY_BUDGET', 32) ?? Math.floor(availableMemory() / 2);
    const retentionMs = env.duration('ANNAL_RETENTION') ?? 30 * DAY_MS;
    this.recordRetentionMs = env.duration('ANNAL_RECORD_RETENTION') ?? retentionMs;
    this.statisticsRetentionMs = Math.max(retentionMs, this.recordRetentionMs);
    this.recordingRetentionMs = env.duration('ANNAL_RECORDING_RETENTION') ?? retentionMs;
    this.deliveryRetentionMs = env.duration('ANNAL_DELIVERY_RETENTION') ?? retentionMs;
    this.maxRecordings = env.integer('ANNAL_MAX_RECORDINGS', 1, 100_000) ?? 1000;
    this.maxRecordingBytes = env.integer('ANNAL_MAX_RECORDING_BYTES', 1024, 2 ** 40) ?? 100_000_000;
    this.maxKvBytes = env.size('ANNAL_MAX_KV_BYTES', 0) ?? 2 ** 30;
    this.maxBinaryBytes = env.size('ANNAL_MAX_BINARY_BYTES', 0, MAX_BINARY_BYTES / 2 ** 20);
    this.storeWaitMs = env.duration('ANNAL_STORE_WAIT') ?? 20_000;
    this.logLevel = env.choice('ANNAL_LOG_LEVEL', LOG_LEVELS) ?? 'info';
    this.warnings.push(...unknownSettings(variables, env.names), ...this.doubts());
    if (env.faults.length > 0) throw new SetupError([...env.faults, ...this.warnings].join('\n'));
  }

  private doubts(): string[] {
    const doubts = [
      ...strayCharacters('ANNAL_JWT_SECRET', this.jwtSecret),
      ...strayCharacters('ANNAL_JWT_ISSUER', this.jwtIssuer),
      ...strayCharacters('ANNAL_JWT_AUDIENCE', this.jwtAudience),
    ];
    if (this.jwksUrl && !this.jwtAudience)
      doubts.push(
        'ANNAL_JWKS_URL is set without ANNAL_JWT_AUDIENCE, so tokens that the provider made for other applications work here.',
      );
    if (this.eventStoreNamespace && !this.eventStoreUrl)
      doubts.push('ANNAL_EVENTSTORE_NAMESPACE is ignored without ANNAL_EVENTSTORE_URL.');
    return doubts;
  }

  /** Keys are generated only when no store is shared, since every process must have the same ones. */
  get isEmbedded(): boolean {
    return !this.eventStoreUrl && !this.mongoUrl;
  }

  get usesDataFolder(): boolean {
    return !this.eventStoreUrl || !this.mongoUrl;
  }

  /** The key of HS256 tokens. Undefined when only an identity provider's tokens are accepted. */
  tokenKey(): string | undefined {
    if (this.jwtSecret) return this.jwtSecret;
    if (this.isEmbedded) return this.dataFolder.key('jwt.key');
    if (this.jwksUrl) return undefined;
    throw new SetupError('ANNAL_JWT_SECRET or ANNAL_JWKS_URL is required when a store URL is set.');
  }

  sealingKey(): string {
    if (this.secretKey) return this.secretKey;
    if (this.isEmbedded) return this.dataFolder.key('secret.key');
    throw new SetupError('ANNAL_SECRET_KEY is required when a store URL is set.');
  }
}
