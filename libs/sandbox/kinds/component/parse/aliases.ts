import { quote } from '../../../binary/layout';
import { at, readSort } from '../../../binary/merge/core-module';
import { damaged, type Reader } from '../../../binary/reader';
import { type ItemSort, readName, type Scope, unsupported } from './scope';

const CORE = 0x00;
const CORE_MODULE = 0x11;
const SORTS: Record<number, ItemSort> = { 1: 'func', 3: 'type', 4: 'component', 5: 'instance' };
const Target = { export: 0, coreExport: 1, outer: 2 };

export function readItemSort(reader: Reader): ItemSort {
  const code = reader.byte();
  const sort = code === CORE && reader.byte() === CORE_MODULE ? 'module' : SORTS[code];
  if (!sort) throw unsupported('values or core types as definitions');
  return sort;
}

/** Gives an index here to something that an instance exports, or that an enclosing scope has. */
export function readAlias(reader: Reader, scope: Scope): void {
  if (reader.bytes[reader.at] === CORE && reader.bytes[reader.at + 2] === Target.coreExport) {
    reader.byte();
    const sort = readSort(reader);
    reader.byte();
    const exports = at(scope.coreInstances, reader.u32(), 'core instance');
    return void scope.core[sort].push(exportOf(exports, readName(reader), sort));
  }
  const sort = readItemSort(reader);
  const target = reader.byte();
  if (target === Target.export)
    return scope.add(exportOf(scope.get('instance', reader.u32()), readName(reader), sort));
  let outer: Scope | undefined = scope;
  for (let levels = reader.u32(); outer && levels > 0; levels--) outer = outer.outer;
  if (target !== Target.outer || !outer) throw damaged('an alias leads nowhere');
  scope.add(outer.item(sort, reader.u32()));
}

function exportOf<T extends { sort: string }>(exports: Map<string, T>, name: string, sort: string): T {
  const found = exports.get(name);
  if (found?.sort !== sort) throw damaged(`an instance in it exports no ${sort} ${quote(name)}`);
  return found;
}
