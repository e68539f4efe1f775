import { AnnalError } from '#base/errors';
import type { Cause } from './domain';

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
export const RIGHTS = ADMIN;

export type Role = keyof typeof ROLES;
export type Right = (typeof RIGHTS)[number];

/** Whoever a token speaks for, or a function that asks at annal.internal. */
export interface Caller {
  id: string;
  role: string | null;
  rights: ReadonlySet<Right>;
  /** The only environments that it may use. Absent means all. */
  environments?: readonly string[];
  expiresAt: number;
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

export function requireRight(caller: Caller, right: Right): void {
  if (caller.rights.has(right)) return;
  const roles = Object.keys(ROLES).filter((role) => rightsOf([role], []).has(right));
  throw new AnnalError(
    'FORBIDDEN',
    `This needs the right ${right}. Use a token with the role ${roles.join(' or ')}, or with that right in its permissions claim.`,
  );
}
