import { z } from 'zod';
import { stoppingEarly } from '#base/validation';
import { storeNameSchema } from '#features/functions/domain';
import { RIGHTS, ROLE_NAMES } from '#platform/access';
import { KIB, label, pageParameters, pageSchema, route, timeParameter } from '#platform/http';
import { apiKeySchema } from '../views';

/** Shorter than a key, so that one pasted into the wrong field is refused and not stored. */
const MAX_NAME_LENGTH = 64;
const MAX_LIST_LENGTH = 100;
const LATEST_EXPIRY = Date.parse('9999-12-31T23:59:59.999Z');

const shared = { tag: 'API keys', access: 'keys.manage', scope: 'caller' } as const;

function distinct<Item>(items: Item[]): Item[] {
  return [...new Set(items)];
}

function namesOrNull(description: string): z.ZodType<string[] | null> {
  const names = z
    .array(storeNameSchema)
    .min(1, 'must not be empty. Leave it out for no limit')
    .max(MAX_LIST_LENGTH);
  return stoppingEarly(names)
    .nullish()
    .describe(description)
    .transform((given) => (given ? distinct(given) : null));
}

export const create = route({
  ...shared,
  id: 'createApiKey',
  summary: 'Make an API key, which only this reply shows',
  notes: 'The key may not do more than the caller, and a key cannot make keys.',
  method: 'POST',
  path: '/keys/v1',
  json: z.strictObject({
    name: label
      .max(MAX_NAME_LENGTH)
      .refine((name) => name === name.trim(), 'must not begin or end with a space')
      .describe('Its actor is `key:NAME`.'),
    role: z.enum(ROLE_NAMES),
    permissions: stoppingEarly(z.array(z.enum(RIGHTS)).max(MAX_LIST_LENGTH))
      .nullish()
      .describe("Rights beyond the role's.")
      .transform((rights) => distinct(rights ?? [])),
    environments: namesOrNull('Limits it to these environments.'),
    functions: namesOrNull('It can then invoke these functions and do nothing else, whatever its role.'),
    expires_at: timeParameter
      .refine((time) => time <= LATEST_EXPIRY, 'must be before the year 10000')
      .nullish()
      .describe('By default it lasts until it is revoked.')
      .transform((time) => (typeof time === 'number' ? new Date(time).toISOString() : null)),
  }),
  limit: { bytes: 64 * KIB, message: 'A request for an API key may be at most 64 KiB' },
  replies: { 201: apiKeySchema.extend({ key: z.string().describe('Send it as a bearer token.') }) },
  errors: ['NAME_TAKEN', 'INVALID_STATE'],
});

export const list = route({
  ...shared,
  id: 'listApiKeys',
  summary: 'The API keys that have not been revoked, by name',
  notes: 'A caller that is limited to some environments sees only keys within those.',
  method: 'GET',
  path: '/keys/v1',
  query: z.strictObject(pageParameters),
  makes: 'a page of API keys',
  replies: { 200: pageSchema('keys', apiKeySchema) },
});

export const revoke = route({
  ...shared,
  id: 'revokeApiKey',
  summary: 'Revoke an API key',
  notes: 'Every process that can reach the event log refuses it within a second, and its open feeds end.',
  method: 'DELETE',
  path: '/keys/v1/{id}',
  params: z.object({ id: z.string().describe("The key's id, or its name.") }),
  replies: { 204: null },
  errors: ['KEY_NOT_FOUND'],
});
