/** A chain in which each run's write or call starts the next is cut after this many runs. */
export const MAX_CHAIN_RUNS = 16;

export const LOOP_MESSAGE = `This looks like a loop: ${MAX_CHAIN_RUNS} runs in a row were each started by a call or a write of the one before`;

export interface CausedBy {
  invocation_id: string;
  function_version: number;
}

/** The run that made a write or a call. An event holds these fields beside its actor. */
export interface Cause {
  caused_by: CausedBy;
  /** How many runs led here, that one included. */
  chain_runs: number;
}

/** From an event's data, or whatever else holds a cause's fields. */
export function causeIn({ caused_by, chain_runs = 1 }: Partial<Cause>): Cause | undefined {
  return caused_by && { caused_by, chain_runs };
}

/** Whether what this cause would start must not run. */
export function isLoop(cause: Cause | undefined): boolean {
  return cause !== undefined && cause.chain_runs >= MAX_CHAIN_RUNS;
}
