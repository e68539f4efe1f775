/** One stream for each function, apart from its history. */
export const CANDIDATE_STREAM_PREFIX = 'ironflow:candidate:';

export const CANDIDATE_REPLAYED = 'CandidateReplayed';

/** Code that was never deployed ran with a function's secrets, so the log says whose it was. */
export interface CandidateReplayed {
  function_id: string;
  function_name: string;
  function_version: number;
  wasm_hash: string;
  actor_id: string;
  recorded_at: string;
  /** Each is present only if the replay was asked for with it. */
  effects?: true;
  allow_fixed?: true;
}
