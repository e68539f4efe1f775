import { z } from 'zod';
import { NAME_PATTERN, NAME_RULE } from '#base/environments';
import { pageParameters, pageSchema, route, wholeNumber } from '#platform/http';
import {
  COUNTER_RANGE,
  fitsCounter,
  MAX_KEY_BYTES,
  MAX_TTL_SECONDS,
  MAX_VALUE_BYTES,
  VALUE_TOO_LARGE,
} from '../domain';
import { listedKeySchema, storeSchema } from '../views';

const tag = 'Key-value data';

export const storeNameSchema = z.string().regex(NAME_PATTERN, NAME_RULE);

const storeParams = z.object({ store: storeNameSchema });

const onKey = {
  tag,
  path: '/kv/v1/{store}/{key}',
  restParam: 'key',
  params: storeParams.extend({
    key: z.string().min(1).describe(`Up to ${MAX_KEY_BYTES} bytes of UTF-8, percent-encoded.`),
  }),
} as const;

const keyQuery = z.strictObject({
  key: z
    .string()
    .describe('The key, when the path has - in its place. Most clients drop the keys . and .. from a path.')
    .optional(),
});

const ttl = wholeNumber(1, MAX_TTL_SECONDS);
const NOT_AN_AMOUNT = `must be a whole number ${COUNTER_RANGE}`;

/** A `+` that was not escaped in the URL arrives as a space. */
const amount = z
  .string({ error: ({ input }) => (input === undefined ? 'is required, as in ?add=1' : NOT_AN_AMOUNT) })
  .regex(/^[-+ ]?\d{1,19}$/, NOT_AN_AMOUNT)
  .transform(BigInt)
  .refine(fitsCounter, NOT_AN_AMOUNT);

const headers = {
  'If-Match': 'Write only if the key has this ETag, or with *, if it exists.',
  'If-None-Match': 'With *, write only if the key does not exist.',
};

export const get = route({
  ...onKey,
  id: 'getKey',
  summary: "A key's value, with its ETag",
  method: 'GET',
  access: 'kv.read',
  query: keyQuery,
  replies: { 200: { mediaTypes: ['application/octet-stream'] } },
  errors: ['KEY_NOT_FOUND'],
});

export const put = route({
  ...onKey,
  id: 'putKey',
  summary: "Store the body as a key's value",
  method: 'PUT',
  access: 'kv.write',
  query: keyQuery.extend({
    ttl: ttl.describe('Seconds until the key expires. Without it, it never does.').optional(),
  }),
  headers,
  rawBody: true,
  limit: { bytes: MAX_VALUE_BYTES, message: VALUE_TOO_LARGE },
  replies: { 204: null },
  errors: ['VERSION_CONFLICT', 'STORE_FULL'],
});

export const add = route({
  ...onKey,
  id: 'addToKey',
  summary: 'Add to a counter, which starts from 0',
  method: 'POST',
  access: 'kv.write',
  query: keyQuery.extend({
    add: amount,
    ttl: ttl.describe('Seconds until the counter expires, if this request creates it.').optional(),
  }),
  headers,
  replies: { 200: { mediaTypes: ['text/plain'] } },
  errors: ['NOT_A_COUNTER', 'COUNTER_OVERFLOW', 'VERSION_CONFLICT', 'STORE_FULL'],
});

export const remove = route({
  ...onKey,
  id: 'deleteKey',
  summary: 'Delete a key, if it is there',
  method: 'DELETE',
  access: 'kv.write',
  query: keyQuery,
  headers,
  replies: { 204: null },
  errors: ['VERSION_CONFLICT'],
});

export const list = route({
  id: 'listKeys',
  tag,
  summary: "A store's keys, in byte order",
  method: 'GET',
  path: '/kv/v1/{store}',
  access: 'kv.read',
  params: storeParams,
  query: z.strictObject({
    prefix: z.string().describe('Only keys that begin with this.').optional(),
    ...pageParameters,
  }),
  replies: { 200: pageSchema('keys', listedKeySchema) },
});

export const empty = route({
  id: 'emptyKvStore',
  tag,
  summary: "Delete all of a store's keys",
  method: 'DELETE',
  path: '/kv/v1/{store}',
  access: 'version.delete',
  params: storeParams,
  replies: { 204: null },
});

export const listStores = route({
  id: 'listKvStores',
  tag,
  summary: 'The stores that hold keys, by name',
  method: 'GET',
  path: '/kv/v1',
  access: 'kv.read',
  query: z.strictObject(pageParameters),
  replies: { 200: pageSchema('stores', storeSchema) },
});
