import { z } from 'zod';
import { timestamp } from '#platform/http';

export const listedKeySchema = z
  .object({ key: z.string(), size: z.int().describe("The value's bytes."), expires_at: timestamp.nullable() })
  .meta({ id: 'ListedKey' });

export const storeSchema = z
  .object({
    name: z.string(),
    environment_id: z.string(),
    keys: z.int().describe('About how many keys it holds.'),
    bytes: z.int().describe('About how much of max_bytes they take.'),
    max_bytes: z.int(),
  })
  .meta({ id: 'KvStore' });

export type ListedKey = z.output<typeof listedKeySchema>;
export type StoreView = z.output<typeof storeSchema>;
