import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { EndPoint } from '@eventstore/db-client';
import {
  type ConnectionOptions,
  parseConnectionString,
} from '@eventstore/db-client/dist/Client/parseConnectionString';
import { type ChannelCredentials, credentials } from '@grpc/grpc-js';
import { SetupError } from '#base/errors';

export const URL_SETTING = 'ANNAL_EVENTSTORE_URL';

const PARTS = /^(?:esdb|kurrentdb)(\+discover)?:\/\/(?:([^:]+):([^@]+)@)?([^?]*)(?:\?(.*))?$/s;
const KEEP_ALIVE_MS = 10_000;
/** These may hold an `@` of their own. */
const TEXT_OPTIONS = ['connectionName', 'tlsCAFile', 'userCertFile', 'userKeyFile'];
const KNOWN_OPTIONS = [
  ...TEXT_OPTIONS,
  'tls',
  'keepAliveInterval',
  'keepAliveTimeout',
  'nodePreference',
  'defaultDeadline',
  'discoveryInterval',
  'gossipTimeout',
  'maxDiscoverAttempts',
  'throwOnAppendFailure',
];

/** What a connection string says. */
export interface ServerSettings {
  hosts: EndPoint[];
  /** The hosts are asked which member of their cluster is the leader. */
  isCluster: boolean;
  isSecure: boolean;
  hasUser: boolean;
  channelCredentials: ChannelCredentials;
  /** Sent with every call. */
  headers: Record<string, string>;
  /** Negative for none. */
  keepAliveIntervalMs: number;
  keepAliveTimeoutMs: number;
  warnings: string[];
}

/** Never quotes the URL, since a misplaced character can move the password into any part of it. */
function malformed(): SetupError {
  return new SetupError(
    `${URL_SETTING} is not an EventStoreDB connection string. It looks like esdb://localhost:2113?tls=false or ` +
      'esdb://USER:PASSWORD@HOST:2113, with any punctuation in the password percent-encoded',
  );
}

/** The client's parser ignores case, `-` and `_` in an option's name. */
const flatten = (name: string): string => name.trim().toLowerCase().replace(/[_-]/g, '');
const nameOf = (option: string): string => option.split('=')[0] ?? '';
const isAmong = (names: string[], option: string): boolean =>
  names.some((name) => flatten(name) === flatten(nameOf(option)));

function warningsAbout(option: string): string[] {
  if (!isAmong(['tlsVerifyCert'], option))
    return [`${URL_SETTING} has the unknown option ${JSON.stringify(nameOf(option))}, which is ignored`];
  const advice = "the server's certificate is always checked. For a private CA, add tlsCAFile=PATH";
  return option.endsWith('=true') ? [] : [`${URL_SETTING} has tlsVerifyCert, which is ignored: ${advice}`];
}

function fileOf(
  options: ConnectionOptions,
  name: 'tlsCAFile' | 'userCertFile' | 'userKeyFile',
): Buffer | null {
  const file = options[name];
  try {
    return file ? readFileSync(file) : null;
  } catch {
    throw new SetupError(`${URL_SETTING} names a certificate file that cannot be read, in ${name}`);
  }
}

function channelCredentialsOf(options: ConnectionOptions): ChannelCredentials {
  if (options.tls === false) return credentials.createInsecure();
  const authority = fileOf(options, 'tlsCAFile');
  const [key, certificate] = [fileOf(options, 'userKeyFile'), fileOf(options, 'userCertFile')];
  try {
    return credentials.createSsl(authority, key, certificate);
  } catch {
    throw new SetupError(
      `${URL_SETTING} needs userCertFile and userKeyFile together, as a pair of PEM files`,
    );
  }
}

function parse(url: string): ServerSettings {
  const [, discover = '', user, password = '', hosts = '', query = ''] =
    PARTS.exec(url.trim().replace(/\/+$/, '')) ?? [];
  const given = query.split('&').filter(Boolean);
  const mayHoldPassword = [hosts, ...given.filter((option) => !isAmong(TEXT_OPTIONS, option))];
  if (mayHoldPassword.some((part) => part.includes('@'))) throw malformed();

  // The client's parser prints what it is given when it meets an unknown option, so it gets neither those nor the user.
  const known = given.filter((option) => isAmong(KNOWN_OPTIONS, option) || nameOf(option) === 'dnsDiscover');
  const search = known.length > 0 ? `?${known.join('&').replaceAll('@', '%40')}` : '';
  const options = parseConnectionString(`esdb${discover}://${hosts.replace(/\/$/, '')}${search}`);
  const isSecure = options.tls !== false;
  const login = user && `${decodeURIComponent(user)}:${decodeURIComponent(password)}`;
  return {
    hosts: options.hosts,
    isCluster: options.dnsDiscover || options.hosts.length > 1,
    isSecure,
    hasUser: isSecure && !!(login ?? options.userCertFile),
    channelCredentials: channelCredentialsOf(options),
    headers: {
      'connection-name': encodeURI(options.connectionName ?? randomUUID()).replaceAll('%20', ' '),
      // A follower may be behind a write that the leader has acknowledged.
      'requires-leader': 'true',
      ...(login && isSecure && { authorization: `Basic ${Buffer.from(login).toString('base64')}` }),
    },
    keepAliveIntervalMs: options.keepAliveInterval ?? KEEP_ALIVE_MS,
    keepAliveTimeoutMs: options.keepAliveTimeout ?? KEEP_ALIVE_MS,
    warnings: [...new Set(given.filter((option) => !known.includes(option)).flatMap(warningsAbout))],
  };
}

export function serverSettingsOf(url: string): ServerSettings {
  try {
    return parse(url);
  } catch (error) {
    throw error instanceof SetupError ? error : malformed();
  }
}
