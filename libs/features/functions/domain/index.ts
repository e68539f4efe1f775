export * from './candidate-replayed';
export type { FunctionConfig } from './config';
export * from './definition';
export { applyEdit } from './edit';
export * from './guards';
export * from './name';
export * from './triggers/trigger';
