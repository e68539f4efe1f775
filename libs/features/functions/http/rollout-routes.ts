import { z } from 'zod';
import { note, route } from '#platform/http';
import { percentSchema } from '../domain/rollout/rollout';
import { rolloutReportSchema } from '../rollouts/views';
import { functionSchema } from '../views';
import { nameParams } from './parts';

const tag = 'Rollouts';
const path = '/functions/v1/{name}/rollout';
const reasonQuery = z.strictObject({ change_reason: note.optional() });

export const getRollout = route({
  id: 'getRollout',
  tag,
  summary: "A rollout under way, with both versions' figures",
  method: 'GET',
  path,
  access: 'read',
  params: nameParams,
  replies: { 200: rolloutReportSchema },
  errors: ['FUNCTION_NOT_FOUND', 'ROLLOUT_NOT_FOUND'],
});

export const changeShare = route({
  id: 'changeRolloutShare',
  tag,
  summary: "Change the new version's share",
  method: 'PATCH',
  path,
  access: 'functions.write',
  params: nameParams,
  ifMatch: 'optional',
  json: z.strictObject({ percent: percentSchema, change_reason: note.optional() }),
  replies: { 200: functionSchema },
  errors: ['FUNCTION_NOT_FOUND', 'ROLLOUT_NOT_FOUND'],
});

export const finishRollout = route({
  id: 'finishRollout',
  tag,
  summary: 'End a rollout now, and give the new version everything',
  method: 'POST',
  path: `${path}/finish`,
  access: 'functions.write',
  params: nameParams,
  query: reasonQuery,
  ifMatch: 'optional',
  replies: { 200: functionSchema },
  errors: ['FUNCTION_NOT_FOUND', 'ROLLOUT_NOT_FOUND'],
});

export const rollBackRollout = route({
  id: 'rollBackRollout',
  tag,
  summary: 'End a rollout, and go back to the baseline',
  method: 'DELETE',
  path,
  access: 'functions.write',
  params: nameParams,
  query: reasonQuery,
  ifMatch: 'optional',
  replies: { 200: functionSchema },
  errors: ['FUNCTION_NOT_FOUND', 'ROLLOUT_NOT_FOUND'],
});
