export { guestHeaders, type GuestReply, type GuestRequest, headerPairs } from './exchange';
export * from './result';
