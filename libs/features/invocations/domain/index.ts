export { hasCredentials } from './credentials';
export {
  GUARD_HEADERS,
  guestHeaders,
  type GuestReply,
  type GuestRequest,
  hasHeader,
  headerPairs,
  headerText,
} from './exchange';
export type { Failure, InvocationResult } from './result';
