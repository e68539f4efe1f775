export * from './drop-counter';
export * from './invocation';
export * from './invocation-counts';
export * from './invocation-log';
export * from './invocation-log.module';
export * from './invocation-records';
export * from './invocation-stats';
export { INVOCATION_TABLES } from './tables';
