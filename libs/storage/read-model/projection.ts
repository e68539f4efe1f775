import type { StoredEvent } from '#storage/event-log';
import type { Table, TableWrite } from '#storage/row-store';

/**
 * Turns events into rows. It reads nothing, and a row's revision is its event's position, so any number of
 * processes may run it at once and over the same events again.
 */
export interface Projection {
  name: string;
  /** Raise it when the rows change in meaning or shape: the read model is then built afresh. */
  revision: number;
  /** It sees only events of streams that begin with one of these. */
  prefixes: readonly string[];
  tables: Table<never>[];
  project(event: StoredEvent): TableWrite[];
}

/** The rows that these events give, with one change for each table and only the last row for each key. */
export function projectAll(projections: readonly Projection[], events: StoredEvent[]): TableWrite[] {
  const tables = new Map<Table<never>, Map<string, TableWrite['rows'][number]>>();
  for (const event of events) {
    for (const projection of projections) {
      if (!projection.prefixes.some((prefix) => event.stream.startsWith(prefix))) continue;
      for (const { table, rows } of projection.project(event)) {
        const latest = tables.get(table) ?? new Map<string, TableWrite['rows'][number]>();
        tables.set(table, latest);
        for (const row of rows) latest.set(row.key, row);
      }
    }
  }
  return [...tables].map(([table, latest]) => ({ table, rows: [...latest.values()] }));
}
