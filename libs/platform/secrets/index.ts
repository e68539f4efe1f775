export * from './keyring';
export * from './domain';
export * from './vault';
