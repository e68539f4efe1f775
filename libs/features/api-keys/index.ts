export * from './api-keys.module';
export * from './domain';
export * as apiKeyRoutes from './http/routes';
export { KeyRegistry } from './key-registry';
export { KEY_USES_TABLE, KeyUses } from './key-uses';
export { KeyVerifier } from './key-verifier';
