export * from './catalogue';
export * from './import-marker';
export * from './run-service';
export type { App } from './service';
