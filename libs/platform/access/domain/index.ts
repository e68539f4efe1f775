export * from './actors';
export * from './cause';
export * from './key-secret';
export * from './rights';
