import {
  call,
  type Code,
  ExternalKind,
  i32,
  I32,
  i64,
  I64,
  local,
  NO_RESULT,
  Op,
  type Routine,
  setLocal,
  when,
} from '#sandbox/binary';
import { HANDLER_ENTRY, Sink } from '#sandbox/domain';
import type { LinkedModule } from './linked-module';

// The code between QuickJS's C API and the host's imports. A JSValue is an i64: a tag in its upper half, and an
// integer or a pointer in its lower.

/** The host's imports, with how many parameters each has. */
export const HOST_FUNCTIONS = { read: 3, write: 3, wait: 1, cancel: 1 };

const Tag = { boolean: 1, undefined: 3, exception: 6 };
const [LOOP, BRANCH_IF, I32_LOAD, I64_EQ] = [0x03, 0x0d, 0x28, 0x51];
/** The parameters of a native function, and then its locals. */
const [CONTEXT, ARGUMENTS, POINTER, NUMBER, VALUE] = [0, 3, 4, 5, 6];

const tagged = (tag: number): Code => [i64(tag), i64(32), Op.i64Shl];
const load32 = (address: Code): Code => [address, I32_LOAD, 2, 0];
const load64 = (address: Code): Code => [address, Op.i64Load, 3, 0];
const store64 = (address: number, value: Code): Code => [i32(address), value, Op.i64Store, 3, 0];
const argument = (index: number): Code => load64([local(ARGUMENTS), i32(8 * index), Op.i32Add]);
const integerArgument = [argument(0), Op.i32Wrap];
const throwIf = (condition: Code): Code => when(condition, tagged(Tag.exception), Op.return);

type Invoke = (name: string, ...values: Code[]) => Code;

/** Addresses of the glue's own variables. */
interface Slots {
  /** Where the engine writes a length or a context. */
  result: number;
  onCall: number;
  onRejection: number;
  rejection: number;
}

/** The bodies of the functions that apps/js-runtime/src/host.ts declares. */
function natives(invoke: Invoke, slots: Slots): Record<string, Code> {
  const [context, pointer, number, result] = [
    local(CONTEXT),
    local(POINTER),
    local(NUMBER),
    i32(slots.result),
  ];
  const take = (code: Code): Code => [code, setLocal(POINTER), throwIf([pointer, Op.i32Eqz])];
  const onBytes = (name: string): Code => [
    take(invoke('JS_GetUint8Array', context, result, argument(1))),
    [invoke(name, integerArgument, pointer, load32(result)), Op.i64ExtendU],
  ];
  const keep = (slot: number, index: number): Code =>
    store64(slot, invoke('JS_DupValue', context, argument(index)));
  return {
    readBytes: onBytes('host.read'),
    writeBytes: onBytes('host.write'),
    readText: [
      [invoke('host.read', integerArgument, i32(0), i32(0)), setLocal(NUMBER)],
      take(invoke('js_malloc', context, [number, i32(1), Op.i32Add])),
      [invoke('host.read', integerArgument, pointer, number), Op.drop],
      [invoke('JS_NewStringLen', context, pointer, number), setLocal(VALUE)],
      [invoke('js_free', context, pointer), local(VALUE)],
    ],
    writeText: [
      take(invoke('JS_ToCStringLen2', context, result, argument(1), i32(0))),
      [invoke('host.write', integerArgument, pointer, load32(result)), setLocal(NUMBER)],
      [invoke('JS_FreeCString', context, pointer), number, Op.i64ExtendU],
    ],
    wait: [invoke('host.wait', integerArgument), Op.i64ExtendU],
    cancel: [invoke('host.cancel', integerArgument), Op.i64ExtendU],
    runJobs: [
      [LOOP, NO_RESULT],
      [invoke('JS_ExecutePendingJob', invoke('qjs_get_runtime_ptr'), result), setLocal(NUMBER)],
      [number, i32(0), Op.i32GtS, BRANCH_IF, 0, Op.end],
      [throwIf(number), tagged(Tag.undefined)],
    ],
    register: [keep(slots.onCall, 0), keep(slots.onRejection, 1), tagged(Tag.undefined)],
  };
}

/** Adds the entry point, and gives the code that puts the natives on the global object, as `__host`. */
export function addGlue(linked: LinkedModule, symbol: (name: string) => number): Code {
  const invoke: Invoke = (name, ...values) => [values, call(symbol(name))];
  const slots: Slots = {
    result: linked.reserve(8),
    onCall: linked.reserve(8),
    onRejection: linked.reserve(8),
    rejection: linked.reserve(24),
  };
  const context = invoke('qjs_get_context_ptr');
  const pointerTo = (routine: Routine): Code => i32(linked.addToTable(linked.addRoutine(routine)));
  const callSlot = (slot: number, count: number): Code =>
    invoke('JS_Call', context, load64(i32(slot)), tagged(Tag.undefined), i32(count), i32(slots.rejection));
  const text = (value: string): Code => {
    const address = linked.reserve(value.length + 1);
    linked.addData(address, Buffer.from(value));
    return i32(address);
  };

  const thrown = invoke(
    'JS_ToCStringLen2',
    context,
    i32(slots.result),
    invoke('JS_GetException', context),
    i32(0),
  );
  const entry = linked.addRoutine({
    results: [I32],
    code: [
      // Only what JavaScript cannot catch gets this far.
      when(
        [callSlot(slots.onCall, 0), tagged(Tag.exception), I64_EQ],
        [invoke('host.write', i32(Sink.failure), thrown, load32(i32(slots.result))), Op.drop],
      ),
      i32(0),
    ],
  });
  linked.exports.set(HANDLER_ENTRY, { kind: ExternalKind.function, index: entry });

  const [promise, reason, isHandled] = [local(1), local(2), local(3)];
  const tracker = pointerTo({
    params: [I32, I64, I64, I32, I32],
    code: [
      store64(slots.rejection, promise),
      store64(slots.rejection + 8, reason),
      store64(slots.rejection + 16, [tagged(Tag.boolean), isHandled, Op.i64ExtendU, Op.i64Or]),
      [callSlot(slots.onRejection, 3), Op.drop],
    ],
  });

  const put = (object: Code, name: string, value: Code): Code => [
    invoke('JS_SetPropertyStr', context, object, text(name), value),
    Op.drop,
  ];
  const host = load64(i32(slots.onCall));
  return [
    invoke('JS_SetHostPromiseRejectionTracker', invoke('qjs_get_runtime_ptr'), tracker, i32(0)),
    // The slot holds the object until the runtime registers its callback.
    store64(slots.onCall, invoke('JS_NewObject', context)),
    Object.entries(natives(invoke, slots)).map(([name, code]) => {
      const native = pointerTo({
        params: [I32, I64, I32, I32],
        results: [I64],
        locals: [I32, I32, I64],
        code,
      });
      // With a length of 2, the engine pads missing arguments.
      return put(host, name, invoke('JS_NewCFunction2', context, native, text(name), i32(2), i32(0), i32(0)));
    }),
    put(invoke('JS_GetGlobalObject', context), '__host', host),
  ];
}
