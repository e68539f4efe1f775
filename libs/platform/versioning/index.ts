export * from './domain/diff';
export * from './domain/version';
export * from './history-routes';
export * from './versions';
export * from './listing';
