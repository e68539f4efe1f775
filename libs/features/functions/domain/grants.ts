import { z } from 'zod';
import { AnnalError } from '#base/errors';
import { isObject } from '#base/json';
import { stoppingEarly } from '#base/validation';
import type { Right } from '#platform/access';

const ACCESS_LEVELS = ['read', 'write'] as const;
const MAX_NAMES = 100;
const MAX_NAME_LENGTH = 256;
const FUNCTION_PATTERN = /^(?:[a-z][a-z0-9_-]{0,63}\*?|\*)$/;

export type Access = (typeof ACCESS_LEVELS)[number];

/** Keyed by a name, or by the start of names and a `*`. */
export type AccessByName = Record<string, Access>;

/** What a function may reach at annal.internal, besides its key-value store. A kind that has no names is left out. */
export type Grants = { entities?: AccessByName; streams?: AccessByName; invoke?: string[] };

function patternProblem(pattern: string): string | undefined {
  if (
    pattern === '' ||
    pattern.length > MAX_NAME_LENGTH ||
    !pattern.isWellFormed() ||
    /\p{Cc}/u.test(pattern)
  )
    return 'is not a name: it is empty, is too long, or holds a control character';
  return pattern.slice(0, -1).includes('*') ? 'may have a * only at its end' : undefined;
}

/** Checked by hand, since zod's records drop a key named `__proto__`. */
const accessByName = z.unknown().superRefine((names, context) => {
  if (!isObject(names)) return context.addIssue('must be an object such as {"order": "write"}');
  const entries = Object.entries(names);
  if (entries.length > MAX_NAMES) return context.addIssue(`may hold at most ${MAX_NAMES} names`);
  for (const [pattern, access] of entries) {
    const isLevel = ACCESS_LEVELS.includes(access as Access);
    const message = patternProblem(pattern) ?? (isLevel ? undefined : 'must be "read" or "write"');
    if (message) context.addIssue({ code: 'custom', path: [pattern], message });
  }
}) as z.ZodType<AccessByName>;

const functionNames = stoppingEarly(
  z.array(z.string().regex(FUNCTION_PATTERN, "must be a function's name, which may end in *")).max(MAX_NAMES),
);

export const grantsSchema = z
  .strictObject({ entities: accessByName, streams: accessByName, invoke: functionNames })
  .partial()
  .transform((grants): Grants =>
    Object.fromEntries(Object.entries(grants).filter(([, names = {}]) => Object.keys(names).length > 0)),
  );

const accessPatch = z
  .unknown()
  .meta({ type: ['object', 'null'], additionalProperties: { enum: [...ACCESS_LEVELS, null] } });

export const grantsPatchSchema = z
  .strictObject({ entities: accessPatch, streams: accessPatch, invoke: functionNames.nullable() })
  .partial();

const accessView = z.record(z.string(), z.enum(ACCESS_LEVELS));

export const grantsViewSchema = z
  .object({ entities: accessView, streams: accessView, invoke: z.array(z.string()) })
  .partial();

function matches(pattern: string, name: string): boolean {
  return pattern.endsWith('*') ? name.startsWith(pattern.slice(0, -1)) : name === pattern;
}

/** The patterns that give this much. Writing includes reading. */
export function patternsWith(access: Access, names: AccessByName = {}): string[] {
  return Object.keys(names).filter((pattern) => access === 'read' || names[pattern] === 'write');
}

/** Grants only add up: a narrower pattern takes nothing from a wider one. */
export function covers(patterns: readonly string[] | undefined, name: string): boolean {
  return patterns?.some((pattern) => matches(pattern, name)) ?? false;
}

interface Grantee {
  name: string;
  config: { kv: string; grants: Grants };
}

function rightsBehind({ name, config: { kv, grants } }: Grantee): [key: string, right: Right][] {
  const needs: [isNeeded: boolean, key: string, right: Right][] = [
    [patternsWith('read', grants.entities).length > 0, 'grants.entities', 'read'],
    [patternsWith('write', grants.entities).length > 0, 'grants.entities', 'entities.write'],
    [patternsWith('read', grants.streams).length > 0, 'grants.streams', 'read'],
    [patternsWith('write', grants.streams).length > 0, 'grants.streams', 'streams.write'],
    [grants.invoke !== undefined, 'grants.invoke', 'functions.invoke'],
    [kv !== name, 'kv', 'kv.read'],
    [kv !== name, 'kv', 'kv.write'],
  ];
  return needs.filter(([isNeeded]) => isNeeded).map(([, key, right]) => [key, right]);
}

/** Whoever controls a function's code can do all that the function may, and so must be allowed to already. */
export function checkMayGrant(grantee: Grantee, rights: ReadonlySet<Right>): void {
  const missing = rightsBehind(grantee).find(([, right]) => !rights.has(right));
  if (!missing) return;
  const [key, right] = missing;
  throw new AnnalError(
    'FORBIDDEN',
    `This needs the right ${right}, since the function's config.${key} gives it to the function. Use a token with that right, or remove it from config.${key}.`,
  );
}
