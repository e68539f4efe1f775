export * from './catalogue';
export * from './deliveries/counts';
export { SOURCE_STATES, SourceState } from './sources/source-state';
export * from './triggers.module';
