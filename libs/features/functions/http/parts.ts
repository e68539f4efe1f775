import { z } from 'zod';
import { type Caller, requireRight } from '#platform/access';
import { binaryPart, flagParameter, jsonPart, note, textPart } from '#platform/http';
import { configPatchSchema, VARIABLE_VALUES } from '../domain/config';
import { nameSchema } from '../domain/name';
import { rolloutRequestSchema } from '../domain/rollout/rollout';
import { triggerSchema } from '../domain/triggers/trigger';

export const configPart = jsonPart('config', configPatchSchema, VARIABLE_VALUES);

export const rolloutPart = jsonPart('rollout', rolloutRequestSchema);

export const uploadParts = z.strictObject({
  name: textPart('name', nameSchema),
  wasm: binaryPart,
  description: textPart('description', note).optional(),
  trigger: jsonPart('trigger', triggerSchema).optional(),
  config: configPart.optional(),
  change_reason: textPart('change_reason', note).optional(),
});

/** Any text: a name that no function could have is simply not found. */
export const nameParams = z.object({ name: z.string() });

export const revealParameter = {
  reveal: flagParameter.describe('Show secrets. Needs the right secrets.reveal.'),
};

/** Whether to show secrets, once the caller's right to see them is checked. */
export function mayReveal({ query, caller }: { query: { reveal?: boolean }; caller: Caller }): boolean {
  if (query.reveal) requireRight(caller, 'secrets.reveal');
  return query.reveal === true;
}
