import { AnnalError } from '#base/errors';
import type { Cause } from './cause';

const INVOKER = ['functions.invoke', 'changes.post'] as const;
const VIEWER = ['read'] as const;
const DEVELOPER = [
  ...INVOKER,
  ...VIEWER,
  'functions.write',
  'functions.replay',
  'deliveries.manage',
  'entities.write',
  'streams.write',
  'kv.read',
  'kv.write',
] as const;
const ADMIN = [
  ...DEVELOPER,
  'version.rollback',
  'version.delete',
  'secrets.reveal',
  'sources.resume',
  'environments.manage',
  'keys.manage',
] as const;

export const ROLES = { invoker: INVOKER, viewer: VIEWER, developer: DEVELOPER, admin: ADMIN } as const;
export const ROLE_NAMES = Object.keys(ROLES) as Role[];
export const RIGHTS = ADMIN;

export type Role = keyof typeof ROLES;
export type Right = (typeof RIGHTS)[number];

/** Whoever a token or an API key speaks for, or a function that asks at annal.internal. */
export interface Caller {
  id: string;
  role: string | null;
  rights: ReadonlySet<Right>;
  /** The only environments that it may use. Absent means all. */
  environments?: readonly string[];
  /** The only functions that it may invoke. Absent means all. */
  functions?: readonly string[];
  expiresAt: number;
  /** Only an API key has one. */
  key?: { id: string; revoked: AbortSignal };
  /** Only a function has one. */
  cause?: Cause;
}

export function isRole(text: unknown): text is Role {
  return typeof text === 'string' && Object.hasOwn(ROLES, text);
}

/** An identity provider's other roles and permissions grant nothing here. */
export function rightsOf(roles: unknown[], permissions: unknown[]): Set<Right> {
  const granted = RIGHTS.filter((right) => permissions.includes(right));
  return new Set([...roles.filter(isRole).flatMap((role) => ROLES[role]), ...granted]);
}

function onlyInvokes(functions: readonly string[]): AnnalError {
  return new AnnalError('FORBIDDEN', `This API key can only invoke ${functions.join(', ')}.`);
}

/** For a route that needs no right. */
export function refuseIfOnlyInvokes({ functions }: Caller): void {
  if (functions) throw onlyInvokes(functions);
}

export function mayInvoke({ rights, functions }: Caller, name: string): boolean {
  return rights.has('functions.invoke') && (functions?.includes(name) ?? true);
}

export function requireMayInvoke(caller: Caller, name: string): void {
  requireRight(caller, 'functions.invoke');
  if (caller.functions && !caller.functions.includes(name)) throw onlyInvokes(caller.functions);
}

export function requireRight(caller: Caller, right: Right): void {
  if (caller.rights.has(right)) return;
  refuseIfOnlyInvokes(caller);
  const roles = ROLE_NAMES.filter((role) => rightsOf([role], []).has(right));
  throw new AnnalError(
    'FORBIDDEN',
    `This needs the right ${right}. Use a token with the role ${roles.join(' or ')}, or with that right in its permissions claim.`,
  );
}
