export * from './audit-projection';
export * from './audit.module';
