export * from './domain';
export * from './issue-token';
export * from './token-verifier';
export type { RoleRules } from './claims';
