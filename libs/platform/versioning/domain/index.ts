export { diff, type Difference } from './diff';
export * from './difference-schema';
export * from './guards';
export * from './version';
