import type { Failure } from '#sandbox';
import type { GuestReply } from './exchange';

export type { Failure };

/** What came of a call. A guest that answers with a 5xx status has both a reply and a failure. */
export type InvocationResult =
  { reply: GuestReply; failure?: Failure } | { reply?: undefined; failure: Failure };
