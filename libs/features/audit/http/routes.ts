import { z } from 'zod';
import { pageParameters, pageSchema, route, timeParameter } from '#platform/http';
import { auditEntrySchema } from '../audit-projection';

export const list = route({
  id: 'listChanges',
  tag: 'Events',
  summary: 'Every change to a function, an entity or an API key, newest first',
  method: 'GET',
  path: '/audit/v1',
  access: 'read',
  query: z.strictObject({
    kind: auditEntrySchema.shape.kind.optional(),
    actor: z.string().optional(),
    as_of: timeParameter.optional(),
    ...pageParameters,
  }),
  makes: 'a page of changes',
  replies: { 200: pageSchema('changes', auditEntrySchema) },
});
