import { err, ok } from '../abi/types';
import type { Session } from '../call/session';
import { defineInterface } from './interface';

/** Spin's names are in lower case, and variables are usually in upper case. */
function lookUp({ call: { variables } }: Session, name: string): string | undefined {
  return variables.configured.get(name) ?? variables.configured.get(name.toUpperCase());
}

export const CONFIG = [
  defineInterface(
    [
      'wasi:config/store@0.2.0-rc.1',
      'wasi:config/store@0.2.0-draft',
      'wasi:config/store@0.2.0-draft-2024-09-27',
      'wasi:config/runtime@0.2.0-draft',
    ],
    {
      'get(string) -> result<option<string>, Error>': (session, name: string) => ok(lookUp(session, name)),
      'get-all() -> result<list<tuple<string, string>>, Error>': ({ call }) =>
        ok([...call.variables.configured]),
    },
    { Error: 'variant{upstream: string, io: string}' },
  ),
  defineInterface(
    ['fermyon:spin/variables@2.0.0', 'spin:variables/variables@3.0.0'],
    {
      'get(string) -> result<string, Error>'(session, name: string) {
        const value = lookUp(session, name);
        return value === undefined ? err({ tag: 'undefined', value: name }) : ok(value);
      },
    },
    { Error: 'variant{invalid-name: string, undefined: string, provider: string, other: string}' },
  ),
];
