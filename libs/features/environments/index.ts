export * from './environments.module';
export * as environmentRoutes from './http/routes';
