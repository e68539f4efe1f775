import type { Role } from './domain';

export interface TokenRequest {
  subject: string;
  role: Role;
  permissions?: string[];
  environments?: string[];
  lifetimeMs: number;
  issuer?: string;
  audience?: string;
}

export async function issueToken(key: string, request: TokenRequest): Promise<string> {
  // Loaded here so that the CLI pays for signing only.
  const { SignJWT } = await import('jose/jwt/sign');
  const { subject: sub, role, permissions, environments, issuer: iss, audience: aud } = request;
  return new SignJWT({ sub, role, permissions, environments, iss, aud })
    .setProtectedHeader({ alg: 'HS256', typ: 'JWT' })
    .setIssuedAt()
    .setExpirationTime(Math.ceil((Date.now() + request.lifetimeMs) / 1000))
    .sign(new TextEncoder().encode(key));
}
