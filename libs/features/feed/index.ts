export * from './feed-event';
export * from './feed.module';
export * as feedRoutes from './http/routes';
