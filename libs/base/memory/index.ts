export * from './free-now';
export * from './memory-budget';
export * from './uses';
