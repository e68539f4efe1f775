import type { Compiled } from '../binary/compile';
import { now } from '../clock';
import type { Incoming } from '../outbound/exchange';
import type { Call, CallResult, LogLine, Program } from '../types';
import type { Overlap } from './overlap';
import type { Profile } from './profile';

/** The calls that share a concurrency limit. */
export interface Queue {
  name: string;
  /** Calls that have not started. */
  waiting: Job[];
  /** Calls whose wait is over, and that need a thread again. They go first. */
  woken: Job[];
  /** Calls that were accepted and have not ended. */
  size: number;
  /** Those that have been handed to a thread, whether or not they still have it. */
  started: number;
  /** Of those: the ones that are batched, and the ones that are parked. */
  batched: number;
  parked: number;
  /** Threads that have at least one of its calls. */
  threads: number;
}

/** How far a call had got when it was last parked. */
export interface Progress {
  /** Of its first run. */
  startedAt: number;
  deadline: number;
  repeatedMs: number;
  journal: Uint8Array;
  /** To the request that the journal ends with. */
  answer?: Incoming;
  /** Its logs and trace, in case it gets no further. */
  soFar: Pick<CallResult, 'logs' | 'trace' | 'memoryPeak'>;
  holding: { bytes: number };
  timer?: NodeJS.Timeout;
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
  /** Whether all its requests, if it has made any, were quick reads at annal.internal. */
  hasOnlyRead?: boolean;
  hasStarted: boolean;
  /** It may line up on a thread beyond `maxConcurrency`, and so must keep that thread if it waits. */
  isBatched: boolean;
  isParked: boolean;
  isSettled: boolean;
  /** Its latest request or round. */
  request?: { answer: Promise<Incoming>; cancel(): void };
  /** Its requests that outlast a round. */
  overlap?: Overlap;
  progress?: Progress;
  onAbort?: () => void;
  resolve(result: CallResult): void;
  reject(reason: unknown): void;
}

/** How long a run that starts at this time may take. */
export function timeLeftFrom({ program, progress, call, waitingSince }: Job, runStartedAt: number): number {
  return progress ? progress.deadline - (call.background ? waitingSince : runStartedAt) : program.timeoutMs;
}

export function logBytesOf(logs: readonly LogLine[]): number {
  return logs.reduce((sum, { message }) => sum + 64 + message.length, 0);
}

export function failedResult({ call, progress }: Job, failure: CallResult['failure']): CallResult {
  const output = Buffer.alloc(0);
  if (progress) return { ...progress.soFar, failure, output, durationMs: now() - progress.startedAt };
  const result: CallResult = { failure, output, logs: [], durationMs: 0, memoryPeak: 0 };
  if (call.replay) result.divergences = [];
  return result;
}
