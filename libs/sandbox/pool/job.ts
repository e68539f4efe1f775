import type { Compiled } from '../binary/compile';
import type { Call, CallResult, Program } from '../types';
import type { Profile } from './profile';

/** The calls that share a concurrency limit. */
export interface Queue {
  name: string;
  waiting: Job[];
  /** Calls that were accepted and have not ended. */
  size: number;
  /** Threads that have at least one of its calls. */
  threads: number;
}

/** One accepted call. */
export interface Job {
  program: Program;
  profile: Profile;
  call: Call;
  queue: Queue;
  /** Absent while the binary loads. */
  compiled?: Compiled;
  waitingSince: number;
  /** The duration that was expected when it was handed to a thread. */
  expectedMs: number;
  /** How long it has waited for memory since a thread took it. */
  memoryWaitMs: number;
  hasSentRequest: boolean;
  isSettled: boolean;
  onAbort?: () => void;
  resolve(result: CallResult): void;
  reject(reason: unknown): void;
}

export function failedResult({ call }: Job, failure: CallResult['failure']): CallResult {
  const result: CallResult = { failure, output: Buffer.alloc(0), logs: [], durationMs: 0, memoryPeak: 0 };
  if (call.replay) result.divergences = [];
  return result;
}
