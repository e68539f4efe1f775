import type { GuestRequest, InvocationResult } from '#features/invocations/domain';

/** All that is needed to run an invocation again, and what came of it then. */
export interface Replayable {
  id: string;
  version: number;
  request: GuestRequest;
  result: InvocationResult;
  /** What the host answered: clock, random bytes and HTTP. */
  trace: Uint8Array;
}

/** Kept in place of a recording that could only have been kept in part. */
export interface Unreplayable {
  id: string;
  reason: string;
}

export type Recording = Replayable | Unreplayable;

const OVERHEAD_BYTES = 1024;

/** Near enough for bounds on memory and storage. */
export function sizeOf(recording: Recording): number {
  if ('reason' in recording) return OVERHEAD_BYTES;
  const { request, result, trace } = recording;
  let bytes = OVERHEAD_BYTES + request.body.length + (result.reply?.body.length ?? 0) + trace.length;
  for (const name in request.headers) bytes += request.headers[name]?.length ?? 0;
  return bytes + (request.query?.length ?? 0) + (result.failure?.message.length ?? 0);
}
