export * from './candidate-replayed';
export type { FunctionConfig } from './config';
export { applyEdit } from './decide';
export * from './definition';
export * from './name';
export * from './triggers/trigger';
