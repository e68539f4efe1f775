import { InvalidModuleError } from '../types';
import { type Layout, quote, signatureOf } from './layout';

/** By function name: parameters, a colon, results. `i` is an i32 and `I` an i64, so `iI:i` is (i32, i64) -> (i32). */
export type Signatures = Readonly<Record<string, string>>;

/** The functions that a guest may import, by module name. */
export type AllowedImports = ReadonlyMap<string, Signatures>;

/** Throws unless each import is allowed and has the right signature. `advice` says how to fix an unknown one. */
export function checkImports(
  { imports, types }: Layout,
  allowed: AllowedImports,
  advice: (module: string, name: string) => string,
): void {
  for (const { module, name, type } of imports) {
    const signatures = allowed.get(module) ?? {};
    const offered = Object.hasOwn(signatures, name) ? signatures[name] : undefined;
    const shown = quote(`${module}.${name}`);
    if (offered === undefined) {
      throw new InvalidModuleError(`The module has an unknown import, ${shown}. ${advice(module, name)}`);
    }
    const [params = [], results = []] = offered
      .split(':')
      .map((letters) => [...letters].map((letter) => (letter === 'i' ? 'i32' : 'i64')));
    const [expected, actual] = [signatureOf({ params, results }), signatureOf(types[type])];
    if (expected !== actual) {
      throw new InvalidModuleError(
        `The module imports ${shown} with the signature ${actual}. Declare it as ${expected}.`,
      );
    }
  }
}
