export * from './internal-api';
export * from './internal.module';
