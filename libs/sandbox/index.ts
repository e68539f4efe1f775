export * from './domain';
export { Sandbox } from './sandbox';
export * from './types';
