export * from './access';
export * from './environments';
