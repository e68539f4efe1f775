import { stringifyExact } from '#base/json';
import type { Cell, Table, TableWrite } from '../row-store';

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

/** A write in steps of bounded size, in order. Each step is serialised only when it is asked for. */
export function* writeSteps(changes: TableWrite[]): Generator<SerialisedWrite[]> {
  let step: SerialisedWrite[] = [];
  let [count, bytes] = [0, 0];
  for (const { table, rows } of changes) {
    const columns = Object.values(table.columns);
    for (const { key, revision, value } of rows) {
      const json = stringifyExact(value);
      const row = { key, revision, cells: columns.map((cellOf) => cellOf(value as never)), json };
      const last = step.at(-1);
      if (last?.table === table) last.rows.push(row);
      else step.push({ table, rows: [row] });
      count++;
      bytes += json.length;
      if (count < ROWS_PER_STEP && bytes < BYTES_PER_STEP) continue;
      yield step;
      [step, count, bytes] = [[], 0, 0];
    }
  }
  if (step.length > 0) yield step;
}
