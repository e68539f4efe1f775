import { createHash } from 'node:crypto';
import { splitQualified } from '#base/environments';
import { stringifyExact } from '#base/json';
import { deliveriesTable } from '#features/deliveries';
import { PROJECTIONS } from '#host/service';
import {
  deliveryStream,
  type EventLog,
  lastEvent,
  type Position,
  type StoredEvent,
} from '#storage/event-log';
import { type Generation, projectAll } from '#storage/read-model';
import type { Row, Table } from '#storage/row-store';
import { Problems } from './problems';
import type { Scratch, ScratchMap } from './scratch';

function digestOf({ revision, value }: Row<unknown>): string {
  return createHash('sha1').update(revision).update(stringifyExact(value)).digest('base64');
}

/** Works out what every row should be, and compares the read model with that. */
export class ReadModelCheck {
  rows = 0;
  private readonly expected = new Map<Table<never>, ScratchMap<string>>();

  constructor(private readonly scratch: Scratch) {}

  async add(events: StoredEvent[]): Promise<void> {
    for (const { table, rows } of projectAll(PROJECTIONS, events))
      await this.expectedIn(table).set(rows.map((row) => [row.key, digestOf(row)]));
  }

  /** `generation` must hold the log up to `head`. Rows that were written after it are passed over. */
  async compare(log: EventLog, generation: Generation, head: Position): Promise<string[]> {
    const problems = new Problems('the read model');
    for (const table of PROJECTIONS.flatMap(({ tables }) => tables)) {
      for await (const [key, fault] of this.faultsIn(generation, table, head)) {
        // An expired delivery leaves the log and the read model at different times.
        const [environment_id, id] = splitQualified(key);
        if (table === deliveriesTable && !(await lastEvent(log, deliveryStream({ environment_id, id }))))
          continue;
        problems.add(
          `The read model's ${table.name} row ${JSON.stringify(key)} ${fault}; \`annal rebuild\` mends it`,
        );
      }
    }
    return problems.list();
  }

  /** The digest of each row, by key. */
  private expectedIn(table: Table<never>): ScratchMap<string> {
    const digests = this.expected.get(table) ?? this.scratch.map<string>();
    this.expected.set(table, digests);
    return digests;
  }

  private async *faultsIn(
    generation: Generation,
    table: Table<never>,
    head: Position,
  ): AsyncGenerator<[string, string]> {
    const expected = this.expectedIn(table);
    for await (const rows of generation.scan(table as Table<unknown>)) {
      this.rows += rows.length;
      const keys = rows.map(({ key }) => key);
      const digests = await expected.get(keys);
      await expected.delete(keys);
      for (const row of rows) {
        const digest = digests.get(row.key);
        if (row.revision <= head && digest !== digestOf(row))
          yield [row.key, digest ? 'differs from the log' : 'is not in the log'];
      }
    }
    for await (const [key] of expected.entries()) yield [key, 'is missing'];
  }
}
