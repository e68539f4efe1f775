export { ENTITY_KIND, type EntityState, type EntityVersion } from './domain/entity';
export * from './domain/user-event';
export * from './entities.module';
export * from './entity-history';
export * from './entity-projection';
export * from './http/entities.controller';
export * from './http/streams.controller';
export * from './views';
export * as entityRoutes from './http/routes';
