export * from './issue-token';
export * from './rights';
export * from './token-verifier';
