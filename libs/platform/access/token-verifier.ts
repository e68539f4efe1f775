import { unescape } from 'node:querystring';
import type { JWTPayload, JWTVerifyGetKey } from 'jose';
import { LRUCache } from 'lru-cache';
import { AnnalError, codeOf, messageOf, StoreUnavailableError } from '#base/errors';
import { looksMadeHere, plainGrant, providerGrant, type RoleRules } from './claims';
import { actorOfSubject, API_KEY_PREFIX, type Caller } from './domain';

export interface TokenRules {
  key?: string;
  jwksUrl?: string;
  issuer?: string;
  audience?: string;
  roles: RoleRules;
}

export interface AcceptedKey {
  caller: Caller;
  /** Told of every request, so it must be quick. */
  onUse: (time: number) => void;
}

/** Throws UNAUTHORIZED for a key that is unknown, revoked or expired. */
export type VerifyKey = (key: string) => Promise<AcceptedKey>;

interface Checked {
  caller: Caller;
  until: number;
  onUse?: AcceptedKey['onUse'];
}

/** How long a checked token is trusted without its signature being checked again. */
const RECHECK_MS = 60_000;
/** A provider's clock may be this far ahead. A token's end gets no such grace. */
const CLOCK_TOLERANCE_S = 60;
const MAX_SUBJECT_LENGTH = 512;
const MAX_TOKENS_IN_HEADER = 2;
const KEY_SET_OUTAGES = ['ERR_JWKS_TIMEOUT', 'ERR_JOSE_GENERIC', 'ERR_JWKS_INVALID'];

function refused(cause: string): AnnalError {
  return new AnnalError('UNAUTHORIZED', `${cause}. \`annal token\` makes one.`);
}

function checkTimes({ exp = 0, iat = 0, nbf = 0 }: JWTPayload): void {
  const now = Date.now() / 1000;
  if (exp <= now) throw refused('The token has expired');
  if (Math.max(iat, nbf) <= now + CLOCK_TOLERANCE_S) return;
  throw refused(
    `The token's ${nbf > iat ? 'nbf' : 'iat'} claim is more than ${CLOCK_TOLERANCE_S} s ahead of this server's clock`,
  );
}

function checkParties({ iss, aud, client_id }: JWTPayload, { issuer, audience }: TokenRules): void {
  const shown = (value: unknown): string => JSON.stringify(value)?.slice(0, 200) ?? 'missing';
  if (issuer && iss !== issuer)
    throw refused(`The token's iss claim is ${shown(iss)}, and must be ANNAL_JWT_ISSUER`);
  // Cognito's access tokens have no `aud`. One that has was made for whoever it names.
  if (audience && ![aud ?? client_id].flat().includes(audience))
    throw refused(`The token's aud claim is ${shown(aud)}, and must hold ANNAL_JWT_AUDIENCE`);
}

/** A limit that cannot be read must not pass for no limit. */
function environmentsIn({ environments }: JWTPayload): Pick<Caller, 'environments'> {
  if (environments === undefined) return {};
  if (Array.isArray(environments) && environments.every((id) => typeof id === 'string'))
    return { environments };
  throw refused(`The token's environments claim must be a list of ids, such as ["staging"]`);
}

/** `roles` are given for the provider's tokens only. */
function toCaller(claims: JWTPayload, roles: RoleRules | undefined): Caller {
  const { sub, exp = 0 } = claims;
  if (typeof sub !== 'string' || sub === '' || sub.length > MAX_SUBJECT_LENGTH || sub.includes('\0')) {
    throw refused(`The token needs a sub claim of 1 to ${MAX_SUBJECT_LENGTH} characters`);
  }
  const grant = roles ? providerGrant(claims, roles) : plainGrant(claims);
  if (grant) return { id: actorOfSubject(sub), ...grant, ...environmentsIn(claims), expiresAt: exp * 1000 };
  const where = roles?.claim ? `, ${roles.claim}` : '';
  throw refused(`The token needs a role claim${where}`);
}

/** `fetch` refuses a URL with a password, and quotes it in the refusal, so the password travels in a header. */
function keySetRequest(jwksUrl: string): { url: URL; headers?: Record<string, string> } {
  const url = new URL(jwksUrl);
  if (!url.username && !url.password) return { url };
  const credentials = Buffer.from(unescape(`${url.username}:${url.password}`)).toString('base64');
  [url.username, url.password] = ['', ''];
  return { url, headers: { authorization: `Basic ${credentials}` } };
}

export class TokenVerifier {
  private readonly checked = new LRUCache<string, Checked>({ max: 2000 });
  private keySet?: JWTVerifyGetKey;
  private verifyKey?: VerifyKey;

  constructor(private readonly rules: TokenRules) {}

  /** API keys are a feature built on this, so they plug in here. */
  verifyKeysWith(verifyKey: VerifyKey): void {
    this.verifyKey = verifyKey;
  }

  /** The caller, if this very header was verified lately and still holds. It saves hot paths an await. */
  known(authorization: string | undefined): Caller | undefined {
    const entry = this.checked.get(authorization ?? '');
    const now = Date.now();
    if (!entry || now >= entry.until || entry.caller.key?.revoked.aborted) return undefined;
    entry.onUse?.(now);
    return entry.caller;
  }

  async verify(authorization: string | undefined): Promise<Caller> {
    const known = this.known(authorization);
    if (known) return known;
    const token = /^Bearer +(\S+)$/i.exec(authorization ?? '')?.[1];
    if (!authorization || !token) throw refused('Send a token as "Authorization: Bearer <token>"');
    const key = token.startsWith(API_KEY_PREFIX) ? await this.verifyKey?.(token) : undefined;
    const caller = key?.caller ?? (await this.callerOf(token));
    key?.onUse(Date.now());
    this.checked.set(authorization, {
      caller,
      onUse: key?.onUse,
      until: Math.min(caller.expiresAt, Date.now() + RECHECK_MS),
    });
    return caller;
  }

  /** Whether the header may hold a credential for Annal, valid or not and under any scheme. In doubt, it does. */
  async couldBeOurs(authorization: string): Promise<boolean> {
    const words = authorization.split(/[^\w.-]+/);
    if (words.some((word) => word.startsWith(API_KEY_PREFIX))) return true;
    const tokens = words.filter((word) => word.split('.').length === 3);
    if (tokens.length > MAX_TOKENS_IN_HEADER) return true;
    return (await Promise.all(tokens.map((token) => this.isFromOurIssuers(token)))).includes(true);
  }

  private async isFromOurIssuers(token: string): Promise<boolean> {
    const { compactVerify, decodeJwt, decodeProtectedHeader } = await import('jose');
    const { key, jwksUrl, issuer } = this.rules;
    try {
      if (issuer && decodeJwt(token).iss === issuer) return true;
      if (decodeProtectedHeader(token).alg === 'HS256')
        return !!key && !!(await compactVerify(token, new TextEncoder().encode(key)));
      // With no issuer set, the provider is known by its keys alone.
      return !issuer && !!jwksUrl && !!(await compactVerify(token, await this.keySetAt(jwksUrl)));
    } catch (error) {
      return error instanceof StoreUnavailableError;
    }
  }

  private async callerOf(token: string): Promise<Caller> {
    const { claims, isFromKeySet } = await this.verified(token);
    const { jwksUrl, roles } = this.rules;
    checkTimes(claims);
    // Beside a key set, the settings describe that provider and not tokens made here.
    if (jwksUrl && !isFromKeySet) return toCaller(claims, undefined);
    checkParties(claims, this.rules);
    return toCaller(claims, isFromKeySet || !looksMadeHere(claims) ? roles : undefined);
  }

  /** Checks the signature, and the types of the standard claims. */
  private async verified(token: string): Promise<{ claims: JWTPayload; isFromKeySet: boolean }> {
    const { decodeProtectedHeader, jwtVerify } = await import('jose');
    const { key, jwksUrl } = this.rules;
    // The library has one tolerance for all times, so `checkTimes` judges them.
    const options = { requiredClaims: ['sub', 'exp'], clockTolerance: Number.MAX_SAFE_INTEGER };
    try {
      if (jwksUrl && decodeProtectedHeader(token).alg !== 'HS256') {
        const { payload } = await jwtVerify(token, await this.keySetAt(jwksUrl), options);
        return { claims: payload, isFromKeySet: true };
      }
      if (!key) throw new Error("only the identity provider's tokens are accepted");
      const { payload } = await jwtVerify(token, new TextEncoder().encode(key), {
        ...options,
        algorithms: ['HS256'],
      });
      return { claims: payload, isFromKeySet: false };
    } catch (error) {
      if (error instanceof StoreUnavailableError) throw error;
      throw refused(`The token is not valid: ${messageOf(error)}`);
    }
  }

  private async keySetAt(jwksUrl: string): Promise<JWTVerifyGetKey> {
    const { createRemoteJWKSet } = await import('jose');
    const { url, headers } = keySetRequest(jwksUrl);
    this.keySet ??= this.reportingOutages(createRemoteJWKSet(url, { headers, cooldownDuration: 5000 }));
    return this.keySet;
  }

  /** A provider that is down says nothing about the token, so the client should try again. */
  private reportingOutages(keySet: JWTVerifyGetKey): JWTVerifyGetKey {
    return async (header, token) => {
      try {
        return await keySet(header, token);
      } catch (error) {
        const code = String(codeOf(error));
        const isOutage = !code.startsWith('ERR_J') || KEY_SET_OUTAGES.includes(code);
        throw isOutage ? new StoreUnavailableError('The identity provider at ANNAL_JWKS_URL', error) : error;
      }
    };
  }
}
