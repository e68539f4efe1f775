export * from './domain';
export * from './history-routes';
export * from './versions';
export * from './listing';
