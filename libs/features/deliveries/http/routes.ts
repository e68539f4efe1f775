import { z } from 'zod';
import { nameParams } from '#features/functions';
import { INPUT_LIMIT, RUN_ERRORS } from '#features/invocations';
import { pageParameters, pageSchema, route } from '#platform/http';
import { DELIVERY_STATES } from '../domain/delivery';
import { postedChangesSchema } from '../domain/posted-changes';
import { unmatchedSchema } from '../domain/unmatched';
import { deliverySchema, sourceSchema } from '../views';

const tag = 'Deliveries';
const params = z.object({ id: z.string() });

export const list = route({
  id: 'listDeliveries',
  tag,
  summary: 'Deliveries, newest first',
  method: 'GET',
  path: '/deliveries/v1',
  access: 'read',
  query: z.strictObject({
    function: z.string().optional(),
    state: z.enum(DELIVERY_STATES).optional(),
    ...pageParameters,
  }),
  makes: 'a page of deliveries',
  replies: { 200: pageSchema('deliveries', deliverySchema) },
  errors: ['FUNCTION_NOT_FOUND'],
});

export const get = route({
  id: 'getDelivery',
  tag,
  summary: 'One delivery',
  method: 'GET',
  path: '/deliveries/v1/{id}',
  access: 'read',
  params,
  replies: { 200: deliverySchema },
  errors: ['DELIVERY_NOT_FOUND'],
});

export const payload = route({
  id: 'getDeliveryPayload',
  tag,
  summary: "The bytes of a delivery's input",
  method: 'GET',
  path: '/deliveries/v1/{id}/payload',
  access: 'deliveries.manage',
  params,
  makes: 'a payload',
  replies: { 200: { mediaTypes: ['application/octet-stream'] } },
  errors: ['DELIVERY_NOT_FOUND', 'NOT_FOUND'],
});

export const redriveOne = route({
  id: 'redriveDelivery',
  tag,
  summary: 'Run a dead delivery again, with a new allowance of attempts',
  method: 'POST',
  path: '/deliveries/v1/{id}/redrive',
  access: 'deliveries.manage',
  params,
  replies: { 202: deliverySchema },
  errors: ['DELIVERY_NOT_FOUND', 'INVALID_STATE'],
});

export const redriveAll = route({
  id: 'redriveDeliveries',
  tag,
  summary: "Run all of a function's dead deliveries again",
  method: 'POST',
  path: '/deliveries/v1/redrive',
  access: 'deliveries.manage',
  json: z.strictObject({ function: z.string() }),
  replies: { 202: z.object({ redriven: z.int() }) },
  errors: ['FUNCTION_NOT_FOUND'],
});

export const cancel = route({
  id: 'cancelDelivery',
  tag,
  summary: 'Cancel a pending or dead delivery',
  method: 'DELETE',
  path: '/deliveries/v1/{id}',
  access: 'deliveries.manage',
  params,
  replies: { 204: null },
  errors: ['DELIVERY_NOT_FOUND', 'INVALID_STATE'],
});

export const cancelAll = route({
  id: 'cancelDeliveries',
  tag,
  summary: "Cancel all of a function's pending or dead deliveries, also after it was deleted",
  method: 'POST',
  path: '/deliveries/v1/cancel',
  access: 'deliveries.manage',
  json: z.strictObject({ function: z.string(), state: z.enum(['pending', 'dead']) }),
  replies: { 200: z.object({ cancelled: z.int() }) },
  errors: ['FUNCTION_NOT_FOUND'],
});

export const listSources = route({
  id: 'listSources',
  tag,
  summary: 'The change streams that fire Database triggers, and how they stand',
  method: 'GET',
  path: '/sources/v1',
  access: 'read',
  query: z.strictObject(pageParameters),
  replies: { 200: pageSchema('sources', sourceSchema) },
});

export const resumeSource = route({
  id: 'resumeSource',
  tag,
  summary: 'Resume a suspended source from the present, giving up the changes that it missed',
  method: 'POST',
  path: '/sources/v1/{id}/resume',
  access: 'sources.resume',
  params: z.object({ id: z.string() }),
  replies: { 202: sourceSchema },
  errors: ['NOT_FOUND', 'INVALID_STATE'],
});

export const receiveWebhook = route({
  id: 'receiveWebhook',
  tag,
  summary: "Take a signed message for a function's Webhook trigger",
  method: 'POST',
  path: '/functions/v1/webhook/{name}',
  access: 'public',
  params: z.object({ name: z.string() }),
  headers: { 'X-Webhook-Signature': 'In the hmac scheme: sha256= and the HMAC of the body in hex.' },
  rawBody: true,
  limit: INPUT_LIMIT,
  replies: {
    202: z.object({ delivery_id: z.string() }),
    200: { json: z.object({ challenge: z.string() }), mediaTypes: ['text/plain'] },
  },
  errors: ['FUNCTION_NOT_FOUND', 'INVALID_SIGNATURE', 'IDEMPOTENCY_CONFLICT'],
});

export const confirmWebhook = route({
  id: 'confirmWebhook',
  tag,
  summary: "Answer Meta's check of a webhook's address",
  method: 'GET',
  path: '/functions/v1/webhook/{name}',
  access: 'public',
  params: z.object({ name: z.string() }),
  query: z.object({
    'hub.mode': z.string().optional(),
    'hub.verify_token': z.string().optional(),
    'hub.challenge': z.string().optional(),
  }),
  replies: { 200: { mediaTypes: ['text/plain'] } },
  errors: ['FUNCTION_NOT_FOUND', 'FORBIDDEN', 'METHOD_NOT_ALLOWED'],
});

export const postChanges = route({
  id: 'postChanges',
  tag,
  summary: 'Report changes to rows, plainly or as Supabase or Debezium send them, to fire Database triggers',
  method: 'POST',
  path: '/functions/v1/changes',
  access: 'changes.post',
  signatureHeader: 'webhook-signature',
  headers: {
    'Webhook-Signature':
      'In place of a token: a Standard Webhooks signature made with ANNAL_CHANGES_SECRET, or outside default with ANNAL_CHANGES_SECRET_<ID>.',
  },
  json: postedChangesSchema,
  // It may be signed, and is parsed on a work thread.
  rawBody: true,
  limit: INPUT_LIMIT,
  replies: {
    202: z.object({
      delivery_ids: z.array(z.string()),
      unmatched: z
        .array(unmatchedSchema)
        .optional()
        .describe('The first 20 kinds of change that fired nothing, if there are any.'),
    }),
  },
  errors: ['INVALID_SIGNATURE'],
});

export const runTick = route({
  id: 'runTick',
  tag: 'Invocations',
  summary: "Run a function now with a schedule's tick as its input",
  notes: "The reply has the function's status and output. It makes no delivery, so it is not retried.",
  method: 'POST',
  path: '/functions/v1/{name}/tick',
  access: 'functions.invoke',
  params: nameParams,
  replies: { 200: { mediaTypes: ['*/*'] } },
  errors: RUN_ERRORS,
});
