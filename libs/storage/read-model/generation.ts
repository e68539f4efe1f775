import { takeTurn } from '#base/async';
import { type EventBatch, START } from '#storage/event-log';
import {
  type Filter,
  type Row,
  type RowQuery,
  type RowStore,
  type Table,
  tableWrite,
} from '#storage/row-store';
import { type Checkpoint, checkpointAfter } from './checkpoint';
import { type ProjectedTable, upcastRow } from './projected-table';
import { projectAll, type Projection } from './projection';

const checkpointTable: Table<Checkpoint> = { name: 'checkpoint', columns: {}, indexes: [] };
const KEY = 'all';
const QUICK_BYTES = 64 * 1024;

/** One whole copy of the read model: its tables and its checkpoint, under one prefix. */
export class Generation {
  constructor(
    private readonly rows: RowStore,
    private readonly projections: readonly Projection[],
    readonly prefix: string,
  ) {}

  async get<Value>(table: ProjectedTable<Value>, key: string): Promise<Value | undefined> {
    const row = await this.rows.get(this.stored(table), key);
    return row && upcastRow(table, row).value;
  }

  async find<Value>(table: ProjectedTable<Value>, query: RowQuery): Promise<Value[]> {
    const rows = await this.rows.find(this.stored(table), query);
    return rows.map((row) => upcastRow(table, row).value);
  }

  async findWithin<Value>(
    table: ProjectedTable<Value>,
    query: RowQuery,
    maxBytes: number,
  ): Promise<{ values: Value[]; isCut: boolean }> {
    const { rows, isCut } = await this.rows.findWithin(this.stored(table), query, maxBytes);
    return { values: rows.map((row) => upcastRow(table, row).value), isCut };
  }

  count(table: Table<never>, where: Filter, limit?: number): Promise<number> {
    return this.rows.count(this.stored(table), where, limit);
  }

  async *scan<Value>(table: ProjectedTable<Value>, where?: Filter): AsyncIterable<Row<Value>[]> {
    for await (const rows of this.rows.scan(this.stored(table), where))
      yield rows.map((row) => upcastRow(table, row));
  }

  /** For tombstones so old that no projector can still be behind them. */
  remove(table: Table<never>, where: Filter): Promise<void> {
    return this.rows.remove(this.stored(table), where);
  }

  create(): Promise<void> {
    const tables = [checkpointTable, ...this.projections.flatMap((projection) => projection.tables)];
    return this.rows.create(tables.map((table) => this.stored(table)));
  }

  async checkpoint(): Promise<Checkpoint> {
    return (await this.get(checkpointTable, KEY)) ?? { position: START, events: 0 };
  }

  /** Stores the batch's rows and then its checkpoint, so that a crash between them only repeats work. */
  async apply({ events, position }: EventBatch, before: Checkpoint): Promise<Checkpoint> {
    const after = checkpointAfter({ events, position }, before);
    // An empty batch stands for other applications' events, which are cheap to skip again.
    if (events.length === 0) return after;
    // Parsing a large event and serialising its rows are each slow.
    const isLarge = events.some(({ bytes }) => bytes > QUICK_BYTES);
    if (isLarge) await takeTurn();
    const changes = [
      ...projectAll(this.projections, events),
      tableWrite(checkpointTable, [{ key: KEY, revision: position, value: after }]),
    ];
    if (isLarge) await takeTurn();
    await this.rows.write(changes.map(({ table, rows }) => ({ table: this.stored(table), rows })));
    return after;
  }

  private stored<Value>(table: Table<Value>): Table<Value> {
    return { ...table, name: this.prefix + table.name };
  }
}
