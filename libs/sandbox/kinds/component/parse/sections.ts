import { HEADER } from '../../../binary/encode';
import { quote } from '../../../binary/layout';
import { at, readCoreModule, readSort } from '../../../binary/merge/core-module';
import type { Definition } from '../../../binary/merge/instances';
import { damaged, Reader } from '../../../binary/reader';
import { isComponent } from '../../../domain/binary-limits';
import { checkInterface } from '../interfaces';
import { readAlias, readItemSort } from './aliases';
import { readCanon } from './canon';
import {
  composed,
  type Exports,
  type Item,
  readExternName,
  readName,
  readOptional,
  type Scope,
  tooComplex,
  unsupported,
} from './scope';
import { readDescribed, readTypeDefinition } from './type-definitions';

const Section = { custom: 0, module: 1, component: 4 };
const INSTANTIATE = 0;
const CORE_INSTANCE = 0x12;
const MAX_CORE_MODULES = 256;
/** Of a core module's declarations. */
const BYTES_PER_STEP = 16;

/** The sections that are lists, by id. `given` is what a nested component is instantiated with. */
const ENTRIES: Record<number, (reader: Reader, scope: Scope, given?: Exports) => void> = {
  2: (reader, scope) => void scope.coreInstances.push(readCoreInstance(reader, scope)),
  5: (reader, scope) => scope.add({ sort: 'instance', value: readInstance(reader, scope) }),
  6: readAlias,
  7: (reader, scope) => scope.add({ sort: 'type', value: readTypeDefinition(reader, scope) }),
  8: readCanon,
  10: readImport,
  11: readExport,
};

/** Follows a component's definitions as instantiating it would, and gives its exports. No code runs. */
export function readComponent(bytes: Uint8Array, scope: Scope, given?: Exports): Exports {
  if (!isComponent(bytes)) throw damaged('a component in it has no header');
  for (const file = new Reader(bytes, HEADER.length); !file.done;) {
    const id = file.byte();
    const reader = file.sized();
    scope.findings.step();
    if (id === Section.module) {
      if (scope.outer) throw composed();
      const content = readCoreModule(reader.rest(), (size) => scope.findings.step(size / BYTES_PER_STEP));
      scope.add({ sort: 'module', value: { content, isInstantiated: false } });
    } else if (id === Section.component) {
      scope.add({ sort: 'component', value: { body: reader.rest(), outer: scope } });
    } else if (id !== Section.custom) {
      const readEntry = ENTRIES[id];
      if (!readEntry) throw unsupported(`a section of kind ${id}`);
      scope.list(reader, () => readEntry(reader, scope, given));
      if (!reader.done) throw damaged('a section is longer than its entries');
    }
  }
  return scope.exports;
}

function readItem(reader: Reader, scope: Scope): Item {
  return scope.item(readItemSort(reader), reader.u32());
}

function readCoreInstance(reader: Reader, scope: Scope): Map<string, Definition> {
  if (scope.outer) throw composed();
  if (reader.byte() !== INSTANTIATE) {
    return new Map(
      scope.list(reader, () => {
        const [name, sort] = [reader.name(), readSort(reader)];
        return [name, at(scope.core[sort], reader.u32(), sort)];
      }),
    );
  }
  const module = scope.get('module', reader.u32());
  const given = new Map(
    scope.list(reader, () => {
      const name = readName(reader);
      if (reader.byte() !== CORE_INSTANCE)
        throw damaged('a core module is given something that is no instance');
      return [name, at(scope.coreInstances, reader.u32(), 'core instance')];
    }),
  );
  const { core } = scope.findings;
  // Each instance is a copy of the module's code.
  if (module.isInstantiated) throw unsupported('two instances of one core module');
  if (core.instances.length >= MAX_CORE_MODULES)
    throw tooComplex(`it has over ${MAX_CORE_MODULES} core modules`);
  module.isInstantiated = true;
  return core.instantiate(module.content, (wanted) => given.get(wanted.module)?.get(wanted.name));
}

/** Toolchains wrap each export in a nested component that has no code. */
function readInstance(reader: Reader, scope: Scope): Exports {
  if (reader.byte() !== INSTANTIATE)
    return new Map(scope.list(reader, () => [readExternName(reader), readItem(reader, scope)]));
  const { body, outer } = scope.get('component', reader.u32());
  const given = new Map(scope.list(reader, () => [readName(reader), readItem(reader, scope)]));
  scope.findings.step(body.length >> 8);
  return readComponent(body, scope.nest(outer), given);
}

function readImport(reader: Reader, scope: Scope, given?: Exports): void {
  const name = readExternName(reader);
  const described = readDescribed(reader, scope, name);
  if (!given) return scope.add(fromHost(name, described, scope));
  const item = given.get(name);
  if (item?.sort !== described.sort) throw damaged(`a nested component is not given ${quote(name)}`);
  scope.add(item);
}

function fromHost(interfaceName: string, described: Item, scope: Scope): Item {
  if (described.sort === 'type') return described;
  const members = described.sort === 'instance' ? [...described.value] : undefined;
  // An interface of types alone asks nothing of the host.
  if (!members?.every(([, { sort }]) => sort === 'type')) checkInterface(interfaceName);
  if (!members) throw damaged(`it imports ${quote(interfaceName)} as a function`);
  scope.findings.step(members.length);
  const named = (item: Item): Item =>
    item.sort === 'func' && item.value.is === 'imported'
      ? { sort: 'func', value: { ...item.value, interfaceName } }
      : item;
  return { sort: 'instance', value: new Map(members.map(([name, item]) => [name, named(item)])) };
}

function readExport(reader: Reader, scope: Scope): void {
  const name = readExternName(reader);
  const item = readItem(reader, scope);
  readOptional(reader, () => readDescribed(reader, scope, name));
  scope.add(item);
  scope.exports.set(name, item);
}
