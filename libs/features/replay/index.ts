export { RECORDING_TABLES } from './recording/recording-store';
export * from './replay.module';
