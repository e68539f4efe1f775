export * from './cause';
