import { findMongod as search } from '../../scripts/mongod.cjs';

type Search = { binary: string; missing?: undefined } | { binary?: undefined; missing: string };
let found: Search | undefined;

export function findMongod() {
  return (found ??= search() as Search);
}
