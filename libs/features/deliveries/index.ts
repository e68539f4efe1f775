export * from './catalogue';
export * from './deliveries/counts';
export { deliveriesTable } from './deliveries/projection';
export { SOURCE_STATES, SourceState } from './sources/source-state';
export * from './triggers.module';
