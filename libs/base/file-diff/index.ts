// The dashboard bundles this lib, so it uses nothing of Node's.
export * from './diff-files';
export * from './lines';
