import { z } from 'zod';
import {
  anyJson,
  flagParameter,
  label,
  note,
  pageParameters,
  pageSchema,
  route,
  timeParameter,
} from '#platform/http';
import { diffQuery, diffSchema, historyQuery, versionParameter } from '#platform/versioning';
import { ENTITY_VALUES } from '../domain/entity';
import { entitySchema, summarySchema, versionSchema } from '../views';
import { IDEMPOTENCY_HEADER } from './idempotency-key';
import { JSON_LIMIT } from './limit';

export * from './stream-routes';

const tag = 'Entities';
const params = z.object({ id: z.string().toLowerCase() });
const reads = { tag, method: 'GET', access: 'read', params } as const;
const writes = { tag, path: '/api/entities/{id}', params, ifMatch: 'required' } as const;

const edit = z.strictObject({
  name: z.string().min(1).max(255),
  description: note.nullish(),
  data: anyJson,
  metadata: anyJson.optional(),
  change_summary: note.optional(),
});

export const create = route({
  id: 'createEntity',
  tag,
  summary: 'Create an entity',
  method: 'POST',
  path: '/api/entities',
  access: 'entities.write',
  headers: IDEMPOTENCY_HEADER,
  json: edit.extend({ entity_type: label }),
  exact: ENTITY_VALUES,
  limit: JSON_LIMIT,
  replies: { 201: entitySchema },
  errors: ['IDEMPOTENCY_CONFLICT'],
});

export const list = route({
  id: 'listEntities',
  tag,
  summary: 'List entities, oldest first, now or at a past time',
  method: 'GET',
  path: '/api/entities',
  access: 'read',
  query: z.strictObject({
    entity_type: z.string().optional(),
    created_by: z.string().optional(),
    include_deleted: flagParameter,
    as_of: timeParameter.optional(),
    ...pageParameters,
  }),
  makes: 'a page of entities',
  replies: { 200: pageSchema('entities', entitySchema) },
});

export const get = route({
  ...reads,
  id: 'getEntity',
  summary: 'Read an entity',
  path: '/api/entities/{id}',
  replies: { 200: entitySchema },
  errors: ['ENTITY_NOT_FOUND'],
});

export const update = route({
  ...writes,
  id: 'updateEntity',
  summary: "Replace an entity's name and data",
  method: 'PUT',
  access: 'entities.write',
  json: edit,
  exact: ENTITY_VALUES,
  limit: JSON_LIMIT,
  replies: { 200: entitySchema },
  errors: ['ENTITY_NOT_FOUND'],
});

export const remove = route({
  ...writes,
  id: 'deleteEntity',
  summary: 'Delete an entity, keeping its history',
  method: 'DELETE',
  access: 'version.delete',
  query: z.strictObject({ change_summary: note.optional() }),
  makes: 'a deletion',
  replies: { 204: null },
  errors: ['ENTITY_NOT_FOUND'],
});

export const rollback = route({
  ...writes,
  id: 'rollBackEntity',
  summary: 'Add a version that restores an earlier one',
  method: 'POST',
  path: '/api/entities/{id}/rollback',
  access: 'version.rollback',
  json: z.strictObject({ target_version: z.int().min(1), change_summary: note.optional() }),
  makes: 'a rollback',
  replies: { 200: entitySchema },
  errors: ['ENTITY_NOT_FOUND', 'VERSION_NOT_FOUND', 'INVALID_ROLLBACK_TARGET'],
});

export const versions = route({
  ...reads,
  id: 'listEntityVersions',
  summary: "An entity's versions, newest first; a Link header leads to the next page",
  path: '/api/entities/{id}/versions',
  query: historyQuery,
  makes: 'a page of history',
  replies: { 200: z.array(summarySchema) },
  errors: ['ENTITY_NOT_FOUND'],
});

export const version = route({
  ...reads,
  id: 'getEntityVersion',
  summary: 'One version of an entity',
  path: '/api/entities/{id}/versions/{version}',
  params: params.extend({ version: versionParameter }),
  makes: 'a past version',
  replies: { 200: versionSchema },
  errors: ['ENTITY_NOT_FOUND', 'VERSION_NOT_FOUND'],
});

export const diff = route({
  ...reads,
  id: 'diffEntity',
  summary: 'What changed between two versions',
  path: '/api/entities/{id}/diff',
  query: diffQuery,
  makes: 'a diff',
  replies: { 200: diffSchema(versionSchema) },
  errors: ['ENTITY_NOT_FOUND', 'VERSION_NOT_FOUND'],
});
