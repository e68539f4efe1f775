export * from './conditions';
export * from './counters';
export * from './entry';
export * from './keys';
