import type { ProgressListener } from '#platform/http';
import type { Definition, FunctionState } from '../domain/definition';
import type { EntryView } from '../views';

export interface Verification {
  /** How many of the latest recordings to replay. The default is replay's own. */
  last?: number;
  /** Whether a changed outcome refuses the candidate too. */
  strict: boolean;
  /** Except where an error became a success. */
  allowFixed: boolean;
  /** Whether requests that differ change an outcome. */
  effects: boolean;
  listener: ProgressListener;
}

/** What a history entry says of the replay that its version passed. */
export type Verified = NonNullable<EntryView['verified']>;

export interface Candidate {
  /** Absent when the function does not exist yet. */
  current?: FunctionState;
  /** With open secrets. */
  definition: Definition;
  /** Absent when the candidate keeps the stored binary. */
  wasm?: Buffer;
  actor: string;
}

/** Replays recorded traffic against an upload. Replay builds on functions, so it plugs in here. */
export abstract class CandidateVerifier {
  /** Throws REPLAY_REGRESSION or NO_RECORDINGS. */
  abstract verify(candidate: Candidate, verification: Verification): Promise<Verified>;
}
