import { serialize } from 'node:v8';
import { quote } from '../../binary/layout';
import type { Definition } from '../../binary/merge/instances';
import { merge } from '../../binary/merge/merge';
import { InvalidModuleError } from '../../types';
import type { Linked } from '../guest-kind';
import { describeSignature } from './abi/types';
import { ERROR_CODE } from './interfaces/http-errors';
import { familyOf } from './interfaces';
import type { Entry, Import, Linkage, Options, World } from './linkage';
import { type Exports, Findings, Scope } from './parse/scope';
import { readComponent } from './parse/sections';

export const COMPONENT = 'component';
const MAX_INLINE_LINKAGE_BYTES = 128 * 1024;

/** What a call can run, in order of preference: the interface, its function, and that function's type. */
const WORLDS: [World, string, string, string][] = [
  ['http-p3', 'wasi:http/handler@0.3', 'handle', `(own<request>) -> result<own<response>, ${ERROR_CODE}>`],
  ['http-p2', 'wasi:http/incoming-handler@0.2', 'handle', '(own<incoming-request>, own<response-outparam>)'],
  ['command', 'wasi:cli/run@0.2', 'run', '() -> result<_, _>'],
  ['command', 'wasi:cli/run@0.3', 'run', '() -> result<_, _>'],
];

export function link(binary: Uint8Array): Linked {
  const findings = new Findings();
  const entry = findEntry(readComponent(binary, new Scope(findings)));

  const called: Definition[] = [];
  const indexOf = (definition: Definition): number => {
    called.push(definition);
    return findings.core.indexOf(definition);
  };
  const resolve = ({ isAsync, realloc, postReturn, callback }: Options<Definition>): Options<number> => ({
    isAsync,
    realloc: realloc && indexOf(realloc),
    postReturn: postReturn && indexOf(postReturn),
    callback: callback && indexOf(callback),
  });
  const linkage: Linkage = {
    entry: { ...entry, core: indexOf(entry.core), options: resolve(entry.options) },
    imports: findings.imports.map((meaning): Import => {
      if ('options' in meaning) return { ...meaning, options: resolve(meaning.options) };
      if (meaning.is !== 'resource') return meaning;
      return { ...meaning, destructor: meaning.destructor && indexOf(meaning.destructor) };
    }),
  };
  const serialised = serialize(linkage);
  // With these built-ins, the guest chooses the types that the host copies.
  const choosesTypes = linkage.imports.some(({ is }) => is === 'pipe' || is === 'return');
  return {
    ...merge(findings.core, called),
    kind: { name: COMPONENT, speaksHttp: entry.world !== 'command' },
    linkage: serialised,
    mayRunInline: !choosesTypes && serialised.length <= MAX_INLINE_LINKAGE_BYTES,
  };
}

function findEntry(exports: Exports): Entry<Definition> {
  const names = [...exports.keys()];
  for (const [world, family, functionName, type] of WORLDS) {
    const name = names.find((candidate) => familyOf(candidate) === family);
    if (name === undefined) continue;
    const instance = exports.get(name);
    const item = instance?.sort === 'instance' ? instance.value.get(functionName) : undefined;
    if (
      item?.sort !== 'func' ||
      item.value.is !== 'lifted' ||
      describeSignature(item.value.signature) !== type
    )
      throw new InvalidModuleError(`The component's ${quote(name)} lacks WASI's function "${functionName}".`);
    const { core, signature, options } = item.value;
    return { world, core, signature, options };
  }
  const found = names.slice(0, 5).map(quote).join(', ') || 'nothing';
  throw new InvalidModuleError(
    `The component exports ${found}. It must export wasi:http/incoming-handler (0.2), wasi:http/handler (0.3) or wasi:cli/run.`,
  );
}
