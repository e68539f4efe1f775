import type { Session } from '../call/session';

/** Gets the lifted arguments. It gives a value to lower, or a `Pending` one. */
export type Body = (session: Session, ...values: never[]) => unknown;

export interface HostInterface {
  /** With the version, of which WASI's stable ones give only the first two numbers. */
  names: string[];
  functions: Map<string, { signature: string; body: Body }>;
  /** Its other functions may be imported, and fail when they are called. */
  isPartial?: boolean;
}

/**
 * Each key of `bodies` is a function's name and signature, such as `fields.has(self, string) -> bool`. A component
 * must import it with just that type. `aliases` are short names, in PascalCase, for the types that recur.
 */
export function defineInterface(
  names: string[],
  bodies: Record<string, Body>,
  aliases: Record<string, string> = {},
): HostInterface {
  const functions: HostInterface['functions'] = new Map();
  for (const [declaration, body] of Object.entries(bodies)) {
    const name = declaration.slice(0, declaration.indexOf('('));
    const signature = declaration
      .slice(name.length)
      .replace('(self', `(borrow<${name.split('.')[0]}>`)
      .replace(/\b[A-Z]\w+/g, (alias) => aliases[alias] ?? alias);
    functions.set(name, { signature, body });
  }
  return { names, functions };
}

export const partial = (definition: HostInterface): HostInterface => ({ ...definition, isPartial: true });

/** The same interface in WASI 0.2 and 0.3. */
export const inBoth = (name: string): string[] => [`${name}@0.2`, `${name}@0.3`];
