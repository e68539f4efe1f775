export * from './changes-between';
export * from './domain';
export * from './history-routes';
export * from './read-history';
export * from './versions';
export * from './listing';
