export { RECORDING_TABLES } from './recording/recording-store';
export { RecordingWriter } from './recording/recording-writer';
export * from './replay.module';
export * as replayRoutes from './http/routes';
