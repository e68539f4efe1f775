import type { Row, Table } from '#storage/row-store';

/** A table of the read model. Its rows may have been projected by an earlier release. */
export interface ProjectedTable<Value> extends Table<Value> {
  /** Brings such a row's value to today's shape, as it is read. */
  upcast?(stored: Value): Value;
}

export function upcastRow<Value>(table: ProjectedTable<Value>, row: Row<Value>): Row<Value> {
  return table.upcast ? { ...row, value: table.upcast(row.value) } : row;
}
