export * from './row-store';
