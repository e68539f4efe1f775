import { stringifyExact } from '#base/json';
import type { Cell, Row, Table, TableWrite } from '../row-store';

/** Small enough that a step neither holds the thread that serialises it nor outlasts a store's deadline. */
export const ROWS_PER_STEP = 2000;
const BYTES_PER_STEP = 2 * 1024 * 1024;

export interface SerialisedRow {
  key: string;
  revision: string;
  /** In the order of the table's columns. */
  cells: Cell[];
  json: string;
}

export interface SerialisedWrite {
  table: Table<never>;
  rows: SerialisedRow[];
}

export function serialise(table: Table<never>, { key, revision, value, json }: Row<unknown>): SerialisedRow {
  const cells = Object.values(table.columns).map((cellOf) => cellOf(value as never));
  return { key, revision, cells, json: json ?? stringifyExact(value) };
}

/** A write in steps of bounded size, in order. Each step is serialised only when it is asked for. */
export function* writeSteps(changes: TableWrite[]): Generator<SerialisedWrite[]> {
  let step: SerialisedWrite[] = [];
  let [count, bytes] = [0, 0];
  for (const { table, rows } of changes) {
    for (const given of rows) {
      const row = serialise(table, given);
      const last = step.at(-1);
      if (last?.table === table) last.rows.push(row);
      else step.push({ table, rows: [row] });
      count++;
      bytes += row.json.length;
      if (count < ROWS_PER_STEP && bytes < BYTES_PER_STEP) continue;
      yield step;
      [step, count, bytes] = [[], 0, 0];
    }
  }
  if (step.length > 0) yield step;
}
