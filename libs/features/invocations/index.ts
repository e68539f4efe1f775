export * from './call-runner';
export * from './domain';
export { mediaTypeOf } from './domain/media-type';
export * from './http/invoke-endpoint';
export { invokeRoute } from './http/routes';
export * from './invocations.module';
export * from './invoker';
export * from './runnable';
export * as invocationRoutes from './http/routes';
