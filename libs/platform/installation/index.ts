export * from './installation';
export * from './pairing';
export * from './store-health';
export * from './stores';
