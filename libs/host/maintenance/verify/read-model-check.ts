import { createHash } from 'node:crypto';
import { deliveriesTable } from '#features/deliveries';
import { PROJECTIONS } from '#host/service';
import {
  DELIVERY_STREAM_PREFIX,
  type EventLog,
  lastEvent,
  type Position,
  type StoredEvent,
} from '#storage/event-log';
import { type Generation, projectAll } from '#storage/read-model';
import type { Row, Table } from '#storage/row-store';

function digestOf({ revision, value }: Row<unknown>): string {
  return createHash('sha1').update(revision).update(JSON.stringify(value)).digest('base64');
}

/** Works out what every row should be, and compares the read model with that. */
export class ReadModelCheck {
  rows = 0;
  private readonly expected = new Map<Table<never>, Map<string, string>>();

  add(events: StoredEvent[]): void {
    for (const { table, rows } of projectAll(PROJECTIONS, events)) {
      const digests = this.expected.get(table) ?? new Map<string, string>();
      this.expected.set(table, digests);
      for (const row of rows) digests.set(row.key, digestOf(row));
    }
  }

  /** `generation` must hold the log up to `head`. Rows that were written after it are passed over. */
  async compare(log: EventLog, generation: Generation, head: Position): Promise<string[]> {
    const problems: string[] = [];
    for (const table of PROJECTIONS.flatMap(({ tables }) => tables)) {
      for await (const [key, fault] of this.faultsIn(generation, table, head)) {
        // An expired delivery leaves the log and the read model at different times.
        if (table === deliveriesTable && !(await lastEvent(log, DELIVERY_STREAM_PREFIX + key))) continue;
        problems.push(
          `The read model's ${table.name} row ${JSON.stringify(key)} ${fault}; \`annal rebuild\` mends it`,
        );
      }
    }
    return problems;
  }

  private async *faultsIn(
    generation: Generation,
    table: Table<never>,
    head: Position,
  ): AsyncGenerator<[string, string]> {
    const expected = this.expected.get(table) ?? new Map<string, string>();
    for await (const rows of generation.scan(table as Table<unknown>)) {
      this.rows += rows.length;
      for (const row of rows) {
        const digest = expected.get(row.key);
        expected.delete(row.key);
        if (row.revision <= head && digest !== digestOf(row))
          yield [row.key, digest ? 'differs from the log' : 'is not in the log'];
      }
    }
    for (const key of expected.keys()) yield [key, 'is missing'];
  }
}
