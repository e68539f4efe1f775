import { z } from 'zod';

export const differenceSchema = z
  .object({
    path: z.string().describe('A JSON Pointer.'),
    op: z.enum(['add', 'remove', 'replace']),
    old: z.unknown().optional(),
    new: z.unknown().optional(),
  })
  .meta({ id: 'Difference' });
