export * from './attempt-result';
export * from './database-change';
export * from './delivery';
export * from './guards';
export * from './trigger-index';
