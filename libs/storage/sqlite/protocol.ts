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

export interface Page<Result> {
  rows: Result[];
  isCut: boolean;
}

/** A query that may have to look at very many rows. Its SQL has the term `VISIT`. */
export interface Search {
  sql: string;
  parameters: Parameter[];
  /** The page ends with the row whose `sizeColumn` takes the total past this. */
  maxBytes?: number;
  sizeColumn?: string;
}

export type ReadRequest = Search & { file: string };

export type ReadReply = Page<unknown> | Failure;

export interface WriterData {
  file: string;
}
