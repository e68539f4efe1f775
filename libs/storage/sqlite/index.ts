export { VISIT } from './connection';
export { convertIfUnused } from './conversion';
export { READ_MODEL_FILE, SQLITE } from './faults';
export type { Statement } from './protocol';
export * from './sqlite-file';
