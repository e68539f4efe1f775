export * from './http/caller.controller';
export * as callerRoutes from './http/routes';
