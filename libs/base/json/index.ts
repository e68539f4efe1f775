export * from './decode-text';
export * from './json';
export * from './merge-patch';
export * from './parse-json';
