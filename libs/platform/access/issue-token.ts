import type { Role } from './rights';

export interface Grant {
  subject: string;
  role: Role;
  permissions?: string[];
  lifetimeMs: number;
  issuer?: string;
  audience?: string;
}

export async function issueToken(key: string, grant: Grant): Promise<string> {
  // Loaded here so that the CLI pays for signing only.
  const { SignJWT } = await import('jose/jwt/sign');
  const { subject: sub, role, permissions, issuer: iss, audience: aud } = grant;
  return new SignJWT({ sub, role, permissions, iss, aud })
    .setProtectedHeader({ alg: 'HS256', typ: 'JWT' })
    .setIssuedAt()
    .setExpirationTime(Math.ceil((Date.now() + grant.lifetimeMs) / 1000))
    .sign(new TextEncoder().encode(key));
}
