export * from './duration';
export * from './settings';
export { unknownSettings } from './warnings';
