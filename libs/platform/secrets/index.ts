export * from './keyring';
export * from './domain/mask';
export * from './vault';
