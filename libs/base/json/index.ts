export { compactJsonTask } from './compact-json';
export * from './decode-text';
export * from './json';
export * from './json-checker';
export * from './json-text';
export * from './merge-patch';
export * from './numbers';
export * from './parse-json';
export * from './places';
