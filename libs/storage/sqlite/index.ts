export type { Statement } from './protocol';
export * from './sqlite-file';
