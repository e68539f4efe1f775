export { defineTask, type Task } from './task';
export * from './work-threads';
