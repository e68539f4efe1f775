import { z } from 'zod';
import type { Caller } from '#platform/access';
import { limitParameter, wholeNumber } from '#platform/http';
import { differenceSchema } from './domain/difference-schema';
import type { Author } from './domain/version';

export const versionParameter = wholeNumber(0);

export const historyQuery = z.strictObject({
  limit: limitParameter,
  from_version: wholeNumber(0).describe('Exclusive: pass the lowest version of the page before.').optional(),
});

export const diffQuery = z.strictObject({ from: versionParameter, to: versionParameter });

export function diffSchema<Entry extends z.ZodType>(
  entry: Entry,
): z.ZodObject<{ from: Entry; to: Entry; changes: z.ZodArray<typeof differenceSchema> }> {
  return z.object({ from: entry, to: entry, changes: z.array(differenceSchema) });
}

export type AuthorWithRights = Author & Pick<Caller, 'rights'>;

export function authorOf(
  { caller, expectedVersion }: { caller: Caller; expectedVersion?: number },
  reason?: string,
): AuthorWithRights {
  return { actor: caller.id, cause: caller.cause, rights: caller.rights, expectedVersion, reason };
}
