export * from './catalogue';
export * from './deliveries/counts';
export { DELIVERY_STATES, DELIVERY_STREAM_PREFIX, type DeliveryState } from './domain/delivery';
export { SOURCE_STATES, SourceState } from './sources/source-state';
export * from './triggers.module';
