import { unescape } from 'node:querystring';
import type { JWTPayload, JWTVerifyGetKey } from 'jose';
import { LRUCache } from 'lru-cache';
import { AnnalError, codeOf, messageOf, StoreUnavailableError } from '#base/errors';
import { type Caller, rightsOf } from './rights';

export interface TokenRules {
  key?: string;
  jwksUrl?: string;
  issuer?: string;
  audience?: string;
}

/** How long a checked token is trusted without its signature being checked again. */
const RECHECK_MS = 60_000;
const MAX_SUBJECT_LENGTH = 512;
const KEY_SET_OUTAGES = ['ERR_JWKS_TIMEOUT', 'ERR_JOSE_GENERIC', 'ERR_JWKS_INVALID'];

function refused(cause: string): AnnalError {
  return new AnnalError('UNAUTHORIZED', `${cause}. \`annal token\` makes one.`);
}

function toCaller({ sub, exp, role, permissions }: JWTPayload): Caller {
  if (typeof sub !== 'string' || sub === '' || sub.length > MAX_SUBJECT_LENGTH || sub.includes('\0')) {
    throw refused(`The token needs a sub claim of 1 to ${MAX_SUBJECT_LENGTH} characters`);
  }
  if (typeof role !== 'string' && !Array.isArray(permissions)) throw refused('The token needs a role claim');
  return {
    id: sub,
    role: typeof role === 'string' ? role : null,
    rights: rightsOf(role, Array.isArray(permissions) ? permissions : []),
    expiresAt: (exp ?? 0) * 1000,
  };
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
  private readonly checked = new LRUCache<string, { caller: Caller; until: number }>({ max: 2000 });
  private keySet?: JWTVerifyGetKey;

  constructor(private readonly rules: TokenRules) {}

  /** The caller, if this very header was verified lately and has not expired. It saves hot paths an await. */
  known(authorization: string | undefined): Caller | undefined {
    const entry = this.checked.get(authorization ?? '');
    return entry && Date.now() < entry.until ? entry.caller : undefined;
  }

  async verify(authorization: string | undefined): Promise<Caller> {
    const known = this.known(authorization);
    if (known) return known;
    const token = /^Bearer +(\S+)$/i.exec(authorization ?? '')?.[1];
    if (!authorization || !token) throw refused('Send a token as "Authorization: Bearer <token>"');
    const caller = toCaller(await this.claimsOf(token));
    this.checked.set(authorization, { caller, until: Math.min(caller.expiresAt, Date.now() + RECHECK_MS) });
    return caller;
  }

  private async claimsOf(token: string): Promise<JWTPayload> {
    const { createRemoteJWKSet, decodeProtectedHeader, jwtVerify } = await import('jose');
    const { key, jwksUrl, issuer, audience } = this.rules;
    const always = { requiredClaims: ['sub', 'exp'] };
    try {
      const { alg } = decodeProtectedHeader(token);
      if (jwksUrl && alg !== 'HS256') {
        const { url, headers } = keySetRequest(jwksUrl);
        this.keySet ??= this.reportingOutages(createRemoteJWKSet(url, { headers, cooldownDuration: 5000 }));
        return (await jwtVerify(token, this.keySet, { ...always, issuer, audience })).payload;
      }
      if (!key) throw new Error("only the identity provider's tokens are accepted");
      // Beside a key set, the issuer and audience describe that provider and not tokens made here.
      const expected = jwksUrl ? always : { ...always, issuer, audience };
      return (await jwtVerify(token, new TextEncoder().encode(key), { ...expected, algorithms: ['HS256'] }))
        .payload;
    } catch (error) {
      if (error instanceof StoreUnavailableError) throw error;
      throw refused(
        codeOf(error) === 'ERR_JWT_EXPIRED'
          ? 'The token has expired'
          : `The token is not valid: ${messageOf(error)}`,
      );
    }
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
