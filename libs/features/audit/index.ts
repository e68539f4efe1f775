export * from './audit-projection';
export * from './audit.module';
export * as auditRoutes from './http/routes';
