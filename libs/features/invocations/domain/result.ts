import { defineTask } from '#base/threads';
import type { FunctionConfig } from '#features/functions/domain';
import type { FailureCode } from '#sandbox';
import { parseCgiReply } from './cgi';
import { type GuestReply, MalformedOutputError } from './exchange';
import { parseHandlerReply } from './handler';
import { parseJsonReply } from './json';

export interface Failure {
  /** OVERLOADED is no fault of the guest's: there was no room for what it printed. */
  code: FailureCode | 'OVERLOADED';
  message: string;
}

/** What came of a call. A guest that answers with a 5xx status has both a reply and a failure. */
export type InvocationResult =
  { reply: GuestReply; failure?: Failure } | { reply?: undefined; failure: Failure };

/** How a request becomes input, and output a reply. `handler` is for a binary that speaks HTTP, whatever its config says. */
export type IoMode = FunctionConfig['io'] | 'handler';

const PARSERS = { cgi: parseCgiReply, json: parseJsonReply, handler: parseHandlerReply };

/** What came of a call that ran to its end and printed this. */
export function resultOfOutput(io: IoMode, output: Buffer): InvocationResult {
  if (io === 'raw') return { reply: { status: 200, headers: [], body: output } };
  try {
    const reply = PARSERS[io](output);
    if (reply.status < 500) return { reply };
    return {
      reply,
      failure: { code: 'FUNCTION_ERROR', message: `The function answered with status ${reply.status}` },
    };
  } catch (error) {
    if (!(error instanceof MalformedOutputError)) throw error;
    const fault = io === 'handler' ? 'response cannot be sent' : `output does not fit io "${io}"`;
    return { failure: { code: 'FUNCTION_ERROR', message: `The function's ${fault}: ${error.message}` } };
  }
}

export const resultOfOutputTask = defineTask(__filename, resultOfOutput, 64 * 1024);
