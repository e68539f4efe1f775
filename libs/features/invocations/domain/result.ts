import { defineTask } from '#base/threads';
import type { FunctionConfig } from '#features/functions/domain';
import type { FailureCode } from '#sandbox';
import { parseCgiReply } from './cgi';
import { type GuestReply, MalformedOutputError } from './exchange';
import { parseJsonReply } from './json';

export interface Failure {
  /** OVERLOADED is no fault of the guest's: there was no room for what it printed. */
  code: FailureCode | 'OVERLOADED';
  message: string;
}

/** What came of a call. A guest that answers with a 5xx status has both a reply and a failure. */
export type InvocationResult =
  { reply: GuestReply; failure?: Failure } | { reply?: undefined; failure: Failure };

/** What came of a call that ran to its end and printed this. */
export function resultOfOutput(io: FunctionConfig['io'], output: Buffer): InvocationResult {
  if (io === 'raw') return { reply: { status: 200, headers: [], body: output } };
  try {
    const reply = io === 'cgi' ? parseCgiReply(output) : parseJsonReply(output);
    if (reply.status < 500) return { reply };
    return {
      reply,
      failure: { code: 'FUNCTION_ERROR', message: `The function answered with status ${reply.status}` },
    };
  } catch (error) {
    if (!(error instanceof MalformedOutputError)) throw error;
    return {
      failure: {
        code: 'FUNCTION_ERROR',
        message: `The function's output does not fit io "${io}": ${error.message}`,
      },
    };
  }
}

export const resultOfOutputTask = defineTask(__filename, resultOfOutput, 64 * 1024);
