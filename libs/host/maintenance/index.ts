export type { Contents } from './archive/format';
export * from './export';
export * from './import';
export * from './progress';
export * from './rebuild';
export * from './verify';
