import { host, Source } from './host';

type Variables = Record<string, string>;

function readVariables(target: Variables): void {
  for (const entry of host.readText(Source.variables).split('\0')) {
    const equals = entry.indexOf('=');
    const name = entry.slice(0, equals);
    if (equals > 0 && !Object.hasOwn(target, name))
      Object.defineProperty(target, name, {
        value: entry.slice(equals + 1),
        writable: true,
        enumerable: true,
        configurable: true,
      });
  }
}

/** An object of the call's variables, which asks the host for them when one is first used. `bindings` are not listed. */
export function lazyVariables(bindings: Record<string, unknown> = {}): Variables {
  const variables: Variables = {};
  for (const [name, value] of Object.entries(bindings))
    Object.defineProperty(variables, name, { value, writable: true, configurable: true });
  let isRead = false;
  const traps = (['get', 'has', 'ownKeys', 'getOwnPropertyDescriptor', 'deleteProperty'] as const).map(
    (trap) => [
      trap,
      (target: Variables, name: string | symbol): unknown => {
        if (!isRead && !Object.hasOwn(bindings, name)) {
          readVariables(target);
          isRead = true;
        }
        return Reflect[trap](target, name);
      },
    ],
  );
  return new Proxy(variables, Object.fromEntries(traps) as ProxyHandler<Variables>);
}
