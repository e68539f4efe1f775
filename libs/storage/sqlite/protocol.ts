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
}

export type WriteReply = { id: number } & (WriteResult | { error: { code: unknown; message: string } });

export interface WriterData {
  file: string;
}
