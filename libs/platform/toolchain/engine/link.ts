import {
  call,
  type Code,
  ExternalKind,
  i32,
  I32,
  Op,
  PAGE_BYTES,
  type Reader,
  Section,
  typeOf,
  when,
} from '#sandbox/binary';
import { HANDLER_MODULE } from '#sandbox/domain';
import { addGlue, HOST_FUNCTIONS } from './glue';
import { type GlobalTarget, type Import, LinkInput } from './link-input';
import { LinkedModule } from './linked-module';
import { ENGINE_EXPORTS } from './machine';
import { readInitialSize } from './sections';

const WASI = 'wasi_snapshot_preview1';
const STACK_POINTER = 0;
/** Half of the engine's stack, so that an overflow is an error that JavaScript can catch. */
const STACK_LIMIT_BYTES = 512 * 1024;

/** Links QuickJS, its extensions by name, and Annal's glue into one module that imports only what the sandbox has. */
export function linkEngine(
  engineBytes: Uint8Array,
  extensionBytes: Record<string, Uint8Array>,
): Uint8Array<ArrayBuffer> {
  const linked = new LinkedModule();
  const engine = new LinkInput(engineBytes, linked);
  const extensions = Object.entries(extensionBytes).map(([name, bytes]) => ({
    name,
    input: new LinkInput(bytes, linked),
  }));
  const symbols = new Map<string, number>();
  const symbol = (name: string): number => {
    const index = symbols.get(name);
    if (index === undefined) throw new Error(`The engine has no function ${name}`);
    return index;
  };

  for (const { module, name, type } of engine.imports)
    if (module === WASI) symbols.set(name, linked.addImport(module, name, type));
  for (const [name, parameters] of Object.entries(HOST_FUNCTIONS)) {
    const type = typeOf({ params: Array<number>(parameters).fill(I32), results: [I32], code: [] });
    symbols.set(`host.${name}`, linked.addImport(HANDLER_MODULE, name, linked.addType(type)));
  }
  for (const input of [...extensions.map(({ input }) => input), engine]) {
    input.declareFunctions();
    for (const [name, index] of input.exportedFunctions()) symbols.set(name, index);
  }
  // Functions run in UTC.
  symbols.set(
    'host_get_timezone_offset',
    linked.addRoutine({ params: [I32, I32], results: [I32], code: i32(0) }),
  );
  // What is left unresolved is never called: the engine's other hooks, and parts of the C++ library.
  const resolveFunction = ({ name, type }: Import): number => symbols.get(name) ?? linked.declare(type);

  linked.memoryBytes = PAGE_BYTES * Number(engine.sections.entries(Section.memory, readInitialSize)[0]);
  engine.sections.entries(Section.table, (reader) => {
    reader.byte();
    linked.tableSize = readInitialSize(reader);
  });
  engine.place(resolveFunction, () => ({ index: STACK_POINTER }));

  const setUp = extensions.map(({ name, input }): Code => {
    input.place(resolveFunction, globalsFor(input, linked, symbols));
    const relocate = [input.startFunction, input.exportedFunctions().get('__wasm_apply_data_relocs')];
    const init = [
      call(symbol('qjs_get_context_ptr')),
      call(symbol('qjs_get_runtime_ptr')),
      call(symbol(`qjs_ext_${name}_init`)),
    ];
    return [
      relocate.flatMap((index) => (index === undefined ? [] : [call(index)])),
      when(init, Op.unreachable),
    ];
  });
  const initialise = linked.addRoutine({
    code: [
      call(symbol('_initialize')),
      when(call(symbol('qjs_init')), Op.unreachable),
      [i32(STACK_LIMIT_BYTES), call(symbol('qjs_set_max_stack_size'))],
      setUp,
      addGlue(linked, symbol),
    ],
  });

  linked.exports.set('initialise', { kind: ExternalKind.function, index: initialise });
  linked.exports.set('memory', { kind: ExternalKind.memory, index: 0 });
  for (const name of ENGINE_EXPORTS)
    linked.exports.set(name, { kind: ExternalKind.function, index: symbol(name) });
  linked.globals.forEach((_value, index) =>
    linked.exports.set(`global ${index}`, { kind: ExternalKind.global, index }),
  );
  return linked.encode();
}

/** Makes room for an extension's data and table entries, as a dynamic linker would. */
function globalsFor(
  input: LinkInput,
  linked: LinkedModule,
  symbols: ReadonlyMap<string, number>,
): (entry: Import) => GlobalTarget {
  const dylink = input.sections.custom.get('dylink.0') as Reader;
  dylink.byte();
  const sizes = dylink.sized();
  const [memoryBytes, , tableSize] = [sizes.u32(), sizes.u32(), sizes.u32()];
  const bases: Record<string, number> = {
    __memory_base: linked.reserve(memoryBytes),
    __table_base: linked.tableSize,
  };
  linked.tableSize += tableSize;
  return ({ module, name }) => {
    if (name === '__stack_pointer') return { index: STACK_POINTER };
    const pointee = symbols.get(name);
    if (module === 'GOT.func') return { value: pointee === undefined ? 0 : linked.addToTable(pointee) };
    // The only variable that an extension imports is errno.
    return { value: bases[name] ?? linked.reserve(4) };
  };
}
