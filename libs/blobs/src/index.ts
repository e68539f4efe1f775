export * from './adapters/file-blob-store';
export * from './blob-store';
