import { z } from 'zod';
import { RIGHTS, ROLE_NAMES } from '#platform/access';
import { timestamp } from '#platform/http';
import { type ApiKey, rightsOfKey } from './domain';

export const apiKeySchema = z.object({
  id: z.uuid(),
  name: z.string(),
  role: z.enum(ROLE_NAMES),
  permissions: z.array(z.enum(RIGHTS)),
  rights: z.array(z.enum(RIGHTS)).describe('What follows from `role`, `permissions` and `functions`.'),
  environments: z.array(z.string()).nullable().describe('Null means all.'),
  functions: z.array(z.string()).nullable().describe('If set, the key can only invoke these.'),
  expires_at: timestamp.nullable(),
  created_at: timestamp,
  created_by: z.string(),
  last_used_at: timestamp.nullable().describe('Uses in other processes show after a few seconds.'),
});

export type ApiKeyView = z.output<typeof apiKeySchema>;

export function apiKeyView(key: ApiKey, usedAt: number | undefined): ApiKeyView {
  const last_used_at = usedAt === undefined ? null : new Date(usedAt).toISOString();
  return { ...key, rights: [...rightsOfKey(key)], last_used_at };
}
