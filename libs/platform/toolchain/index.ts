export { buildFunction, type BuiltFunction } from './build-function';
export { BuildError, type Problem } from './problems';
