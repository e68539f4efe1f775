export * from './annal-error';
export * from './codes';
