export type Parameter = string | number | null;

export interface Statement {
  sql: string;
  /** One list of parameters for each run. The default is a single run with none. */
  runs?: Parameter[][];
  /** If a run changes no row, the whole write is undone and reported as not applied. */
  mustChange?: boolean;
}

export interface WriteRequest {
  id: number;
  statements: Statement[];
}

export interface WriteResult {
  applied: boolean;
  lastRowId: number;
  /** How many rows the statements changed. */
  changed: number;
}

interface Failure {
  error: { code: unknown; message: string };
}

export type WriteReply = { id: number } & (WriteResult | Failure);

export interface ReadRequest {
  file: string;
  sql: string;
  parameters: Parameter[];
}

export type ReadReply = { rows: unknown[] } | Failure;

export interface WriterData {
  file: string;
}
