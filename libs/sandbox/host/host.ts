import type { Completion, HttpAnswer, HttpRequest, Round } from '../outbound/exchange';
import type { Failure } from '../types';

/** All that is non-deterministic for a guest: time, random bytes and HTTP. Each call has its own. */
export interface Host {
  /** When the call began, in milliseconds since 1970. */
  readonly epochMs: number;
  /** Whole nanoseconds since the call began. Both of the guest's clocks derive from it. */
  elapsed(): number;
  sleep(nanoseconds: number): void;
  random(target: Uint8Array): void;
  /** For a request that overlaps nothing else. */
  http(request: HttpRequest): HttpAnswer;
  /** Gives the answers in the order in which they came, or none if the round's time is up. */
  round(round: Round): Completion[];
}

/** Thrown through the guest to end its call: with a failure, or without one for a clean exit. */
export class Halt implements Error {
  // It does not extend Error, since every exit would then pay for a stack trace.
  readonly name = 'Halt';
  readonly message = 'The call has ended';

  constructor(readonly failure?: Failure) {}
}

export function halt(code: Failure['code'], message: string): Error {
  return new Halt({ code, message });
}

export function exit(code: number): never {
  const ending: Error =
    code === 0 ? new Halt() : halt('FUNCTION_ERROR', `The function exited with code ${code}.`);
  throw ending;
}

export function timeoutFailure(timeoutMs: number): Failure {
  return { code: 'TIMEOUT', message: `The function ran past its timeout of ${timeoutMs / 1000} s.` };
}
