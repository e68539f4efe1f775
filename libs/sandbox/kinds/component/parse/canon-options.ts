import { at } from '../../../binary/merge/core-module';
import type { Definition } from '../../../binary/merge/instances';
import { damaged, type Reader } from '../../../binary/reader';
import type { Options } from '../linkage';
import { type Scope, unsupported } from './scope';

const Option = { utf8: 0, utf16: 1, latin1: 2, memory: 3, realloc: 4, postReturn: 5, async: 6, callback: 7 };

export function readCoreFunction(reader: Reader, scope: Scope, type?: string): Definition {
  const definition = at(scope.core.function, reader.u32(), 'core function');
  if (type) checkCoreType(definition, type);
  return definition;
}

export function checkCoreType(definition: Definition, type: string): void {
  if (definition.type !== type) throw damaged(`a core function that should be ${type} has another type`);
}

/** There is only one memory, so it need not be kept. */
export function readMemory(reader: Reader, scope: Scope): void {
  at(scope.core.memory, reader.u32(), 'memory');
}

export function readOptions(reader: Reader, scope: Scope): Options<Definition> {
  const options: Options<Definition> = { isAsync: false };
  scope.list(reader, () => {
    const code = reader.byte();
    if (code === Option.memory) readMemory(reader, scope);
    else if (code === Option.realloc)
      options.realloc = readCoreFunction(reader, scope, '(i32,i32,i32,i32) -> (i32)');
    else if (code === Option.postReturn) options.postReturn = readCoreFunction(reader, scope);
    else if (code === Option.async) options.isAsync = true;
    else if (code === Option.callback)
      options.callback = readCoreFunction(reader, scope, '(i32,i32,i32) -> (i32)');
    else if (code === Option.utf16 || code === Option.latin1) throw unsupported('strings that are not UTF-8');
    else if (code !== Option.utf8) throw unsupported(`the canonical option ${code}`);
  });
  return options;
}
