export * from './http/invoke-endpoint';
export { invokeRoute } from './http/routes';
export * from './invocations.module';
export * from './invoker';
export { guestHeaders, type GuestReply, type GuestRequest, headerPairs } from './domain/exchange';
export * from './runnable';
