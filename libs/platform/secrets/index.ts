export * from './keyring';
export * from './mask';
export * from './vault';
