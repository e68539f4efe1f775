import os from 'node:os';
import { issueToken, type TokenRequest } from '#platform/access';
import { CliError, EXIT } from '../errors';
import { warnOfWhiteSpace } from '../input/secrets';
import { isOnThisMachine, type Target } from './target';

const COMMAND_TOKEN_MS = 5 * 60_000;

export interface Credentials {
  /** A token for one request, so that a command that runs for days never holds an expired one. */
  token(lifetimeMs?: number): Promise<string>;
  /** What to check when the server refuses it. */
  ifRefused: string;
}

export function systemUser(): string {
  try {
    return os.userInfo().username;
  } catch {
    // A container may run under an id that has no name.
    return process.env.USER || `uid-${process.getuid?.()}`;
  }
}

export function sign(key: string, grant: TokenRequest, env: NodeJS.ProcessEnv): Promise<string> {
  // Beside a key set, the issuer and audience describe that provider and not tokens made here.
  const named = env.ANNAL_JWKS_URL
    ? {}
    : { issuer: env.ANNAL_JWT_ISSUER || undefined, audience: env.ANNAL_JWT_AUDIENCE || undefined };
  return issueToken(key, { ...grant, ...named });
}

export function sharedSecret(env: NodeJS.ProcessEnv): string | undefined {
  const secret = env.ANNAL_JWT_SECRET || undefined;
  if (secret && Buffer.byteLength(secret) < 32)
    throw new CliError('ANNAL_JWT_SECRET must be 32 bytes or longer.');
  if (secret) warnOfWhiteSpace('ANNAL_JWT_SECRET', secret);
  return secret;
}

function folderKey(target: Target): string {
  if (!isOnThisMachine(target)) {
    throw new CliError(
      `${target.url} is on another machine, and no token is set for it.`,
      EXIT.denied,
      'Set ANNAL_TOKEN to one that `annal token` prints there.',
    );
  }
  const key = target.folder.readKey('jwt.key');
  if (key) return key;
  throw new CliError(
    `There is no key in ${target.folder.path} to make a token from.`,
    EXIT.denied,
    'Start `annal serve` in this folder. If it runs elsewhere, set ANNAL_DATA_DIR to its data folder, or set ANNAL_URL and ANNAL_TOKEN.',
  );
}

export function findCredentials(target: Target, env: NodeJS.ProcessEnv): Credentials {
  const given = env.ANNAL_TOKEN?.trim().replace(/^Bearer +/i, '');
  if (given) {
    if (!/^[!-~]+$/.test(given)) throw new CliError('ANNAL_TOKEN holds something other than one token.');
    return { token: () => Promise.resolve(given), ifRefused: 'The token came from ANNAL_TOKEN.' };
  }
  const secret = sharedSecret(env);
  const key = secret ?? folderKey(target);
  return {
    token: (lifetimeMs = COMMAND_TOKEN_MS) =>
      sign(key, { subject: systemUser(), role: 'admin', lifetimeMs }, env),
    ifRefused: secret
      ? `The token was made from ANNAL_JWT_SECRET. The server at ${target.url} must have the same secret, issuer and audience.`
      : `The token was made from the key in ${target.folder.path}. If the server at ${target.url} has another data folder or key, set ANNAL_DATA_DIR, ANNAL_JWT_SECRET or ANNAL_TOKEN.`,
  };
}
