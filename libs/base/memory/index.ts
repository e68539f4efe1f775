export * from './memory-budget';
export * from './uses';
