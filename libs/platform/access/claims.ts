import { isObject } from '#base/json';
import { isRole, type Right, rightsOf, type Role, ROLE_NAMES } from './domain';

type Claims = Record<string, unknown>;

/** How an identity provider's tokens give Annal's roles. */
export interface RoleRules {
  /** A claim's whole name, or else a dotted path. */
  claim?: string;
  /** From the provider's names to roles. With it, nothing else in a token gives a right. */
  map?: [name: string, role: Role][];
}

export interface Grant {
  role: string | null;
  rights: Set<Right>;
}

const OWN_CLAIMS = ['sub', 'role', 'permissions', 'environments', 'iss', 'aud', 'iat', 'nbf', 'exp', 'jti'];
const STRONGEST_FIRST = ROLE_NAMES.toReversed();

/** A name may itself hold dots, as Auth0's URLs and Keycloak's client ids do, so each way to split is tried. */
function claimAt(holder: unknown, path: string): unknown {
  if (!isObject(holder)) return undefined;
  if (Object.hasOwn(holder, path)) return holder[path];
  for (const { index } of path.matchAll(/\./g)) {
    const name = path.slice(0, index);
    const found = Object.hasOwn(holder, name) ? claimAt(holder[name], path.slice(index + 1)) : undefined;
    if (found !== undefined) return found;
  }
  return undefined;
}

function namesIn(value: unknown): string[] | undefined {
  if (typeof value === 'string') return [value, ...value.split(/\s+/)];
  return Array.isArray(value) ? value.filter((name) => typeof name === 'string') : undefined;
}

/** Tells `annal token`'s tokens from those of a provider that signs with the same key, as Supabase can. */
export function looksMadeHere(claims: Claims): boolean {
  return isRole(claims.role) && Object.keys(claims).every((name) => OWN_CLAIMS.includes(name));
}

/** From `role` and `permissions`. Undefined if the token has neither. */
export function plainGrant({ role, permissions }: Claims): Grant | undefined {
  if (typeof role !== 'string' && !Array.isArray(permissions)) return undefined;
  return {
    role: typeof role === 'string' ? role : null,
    rights: rightsOf([role], Array.isArray(permissions) ? permissions : []),
  };
}

/** The rights of all known roles add up. Undefined if the token has no claim that could give any. */
export function providerGrant(claims: Claims, { claim, map }: RoleRules): Grant | undefined {
  if (!claim && !map) return plainGrant(claims);
  const names = namesIn(claimAt(claims, claim ?? 'role'));
  const permissions = !map && Array.isArray(claims.permissions) ? claims.permissions : undefined;
  if (!names && !permissions) return undefined;
  const roles = map?.flatMap(([name, role]) => (names?.includes(name) ? role : [])) ?? names ?? [];
  return {
    role: STRONGEST_FIRST.find((role) => roles.includes(role)) ?? null,
    rights: rightsOf(roles, permissions ?? []),
  };
}
