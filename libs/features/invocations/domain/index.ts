export { guestHeaders, type GuestReply, type GuestRequest, headerPairs } from './exchange';
export type { Failure, InvocationResult } from './result';
