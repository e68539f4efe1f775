export * from './installation';
export * from './pairing';
export * from './stores';
