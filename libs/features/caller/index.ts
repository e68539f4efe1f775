export * from './http/caller.controller';
