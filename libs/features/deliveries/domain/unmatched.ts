import { z } from 'zod';
import { nearestName } from '#base/spelling';
import { type DatabaseChange, OPERATIONS, tableNamesOf } from './database-change';

const MAX_NAMED = 20;

export const unmatchedSchema = z.object({
  schema: z.string().nullable(),
  table: z.string(),
  operation: z.enum(OPERATIONS),
  near_match: z.string().nullable().describe("A trigger's table that is spelt almost the same."),
});

export type Unmatched = z.output<typeof unmatchedSchema>;

type ChangeKind = Pick<DatabaseChange, 'schema' | 'table' | 'operation'>;

function nearMatch(change: ChangeKind, watched: Set<string>): string | undefined {
  const names = tableNamesOf(change);
  // The table is right, and only this operation has no trigger.
  if (names.some((name) => watched.has(name))) return undefined;
  const [misspelt] = names.flatMap((name) => nearestName(name, watched) ?? []);
  return misspelt ?? [...watched].find((name) => name.endsWith(`.${change.table}`));
}

/** Names the first few kinds of change that no function listens to. `watched` has the triggers' tables. */
export function describeUnmatched(changes: ChangeKind[], watched: Set<string>): Unmatched[] {
  const distinct = new Map(
    changes.map((each) => [JSON.stringify([each.schema, each.table, each.operation]), each]),
  );
  return [...distinct.values()].slice(0, MAX_NAMED).map((change) => {
    const { schema, table, operation } = change;
    return { schema, table, operation, near_match: nearMatch(change, watched) ?? null };
  });
}
