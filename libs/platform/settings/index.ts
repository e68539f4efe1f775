export * from './duration';
export * from './settings';
