export { RECORDING_TABLES } from './recording/recording-store';
export * from './replay.module';
export * as replayRoutes from './http/routes';
