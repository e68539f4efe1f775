// The tools for reading and writing modules, for those who build one. Loading them starts nothing.
export * from './encode';
export { readOpcode, skipImmediates } from './instructions';
export { Reader } from './reader';
