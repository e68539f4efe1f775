export * from './catalogue';
export * from './deliveries/counts';
export { DELIVERY_STATES, DELIVERY_STREAM_PREFIX, type DeliveryState } from './domain/delivery';
export * from './triggers.module';
