export * from './diff';
export * from './difference-schema';
export * from './guards';
export * from './version';
