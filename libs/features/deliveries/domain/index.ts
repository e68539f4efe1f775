export * from './database-change';
export * from './delivery';
export * from './trigger-index';
