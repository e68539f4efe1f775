import { z } from 'zod';
import { NAME_PATTERN, NAME_RULE } from '#base/environments';
import { note, pageParameters, pageSchema, route, timestamp } from '#platform/http';

const tag = 'Environments';
const path = '/environments/v1';

const environmentSchema = z
  .object({
    id: z.string(),
    description: z.string(),
    created_at: timestamp.nullable().describe('Null for default.'),
    created_by: z.string().nullable(),
  })
  .meta({ id: 'Environment' });

export const create = route({
  id: 'createEnvironment',
  tag,
  summary: 'Create an environment, or bring a deleted one back with its history',
  method: 'POST',
  path,
  access: 'environments.manage',
  scope: 'installation',
  json: z.strictObject({ id: z.string().regex(NAME_PATTERN, NAME_RULE), description: note.optional() }),
  replies: { 201: environmentSchema },
  errors: ['NAME_TAKEN', 'INVALID_STATE'],
});

export const list = route({
  id: 'listEnvironments',
  tag,
  summary: 'The environments that the caller may use, by id',
  method: 'GET',
  path,
  access: 'token',
  scope: 'caller',
  query: z.strictObject(pageParameters),
  replies: { 200: pageSchema('environments', environmentSchema) },
  errors: ['FORBIDDEN'],
});

export const remove = route({
  id: 'deleteEnvironment',
  tag,
  summary: 'Delete an environment that has no functions, keeping its history',
  method: 'DELETE',
  path: `${path}/{id}`,
  access: 'environments.manage',
  scope: 'installation',
  params: z.object({ id: z.string() }),
  replies: { 204: null },
  errors: ['ENVIRONMENT_NOT_FOUND', 'INVALID_STATE'],
});
