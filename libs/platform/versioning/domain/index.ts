export * from './diff';
export * from './difference-schema';
export * from './version';
