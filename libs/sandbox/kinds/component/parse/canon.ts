import type { FunctionType } from '../../../binary/layout';
import { textOf } from '../../../binary/merge/core-module';
import type { Definition } from '../../../binary/merge/instances';
import { damaged, type Reader } from '../../../binary/reader';
import {
  type CoreType,
  type FunctionSignature,
  MAX_FLAT_ASYNC_PARAMS,
  MAX_FLAT_PARAMS,
  MAX_FLAT_RESULTS,
  type ValueType,
} from '../abi/types';
import { isProvided } from '../interfaces';
import { type Import, type Options, PIPE_OPERATIONS, type TaskOperation } from '../linkage';
import { checkCoreType, readCoreFunction, readMemory, readOptions } from './canon-options';
import { composed, type Scope, tooComplex, unsupported } from './scope';
import { readResult } from './type-definitions';

const MAX_HOST_FUNCTIONS = 10_000;
const CONTEXT_SLOTS = 2;
const [LIFT, LOWER, TASK_CANCEL, TASK_RETURN, CONTEXT_GET, CONTEXT_SET] = [
  0x00, 0x01, 0x05, 0x09, 0x0a, 0x0b,
];
/** Each is followed by the codes of the other PIPE_OPERATIONS. */
const [STREAM_NEW, FUTURE_NEW] = [0x0e, 0x15];
const RESOURCE_OPERATIONS: Record<number, 'new' | 'drop' | 'rep'> = { 2: 'new', 3: 'drop', 4: 'rep' };

/** By code: the operation, its numbers of parameters and results, and what follows the code. */
const TASK_OPERATIONS: Record<number, [TaskOperation, number, number, ('flag' | 'flag and memory')?]> = {
  0x06: ['subtask.cancel', 1, 1, 'flag'],
  0x08: ['backpressure', 1, 0],
  0x0c: ['yield', 0, 1, 'flag'],
  0x0d: ['subtask.drop', 1, 0],
  0x1f: ['waitable-set.new', 0, 1],
  0x20: ['waitable-set.wait', 2, 1, 'flag and memory'],
  0x21: ['waitable-set.poll', 2, 1, 'flag and memory'],
  0x22: ['waitable-set.drop', 1, 0],
  0x23: ['waitable.join', 2, 0],
  0x24: ['backpressure', 0, 0],
  0x25: ['backpressure', 0, 0],
};

type HostFunction = [Import<Definition>, FunctionType];

const i32s = (count: number): CoreType[] => Array<CoreType>(count).fill('i32');
const takes = (params: number, results: number): FunctionType => ({
  params: i32s(params),
  results: i32s(results),
});
const flatOrAddress = (type: ValueType | undefined, most: number): CoreType[] =>
  type && type.flat.length > most ? ['i32'] : (type?.flat ?? []);

/** Reads a definition that makes a component function of a core one, or a core function of one of the host's. */
export function readCanon(reader: Reader, scope: Scope): void {
  const code = reader.byte();
  if (code <= LOWER && reader.byte() !== 0) throw damaged('it lifts or lowers something that is no function');
  if (code === LIFT) return readLift(reader, scope);
  if (scope.outer) throw composed();
  const [meaning, type] = code === LOWER ? readLower(reader, scope) : readBuiltIn(code, reader, scope);
  const { imports, core } = scope.findings;
  if (imports.push(meaning) > MAX_HOST_FUNCTIONS) throw tooComplex('it imports too many functions');
  scope.core.function.push(core.addHostFunction(type));
}

function readLift(reader: Reader, scope: Scope): void {
  const core = readCoreFunction(reader, scope);
  const options = readOptions(reader, scope);
  const { signature } = scope.type('function', reader.u32());
  const results = options.isAsync
    ? i32s(options.callback ? 1 : 0)
    : flatOrAddress(signature.result, MAX_FLAT_RESULTS);
  checkCoreType(core, textOf({ params: flatOrAddress(signature.params, MAX_FLAT_PARAMS), results }));
  if (options.postReturn) checkCoreType(options.postReturn, textOf({ params: results, results: [] }));
  if (options.isAsync ? options.postReturn : options.callback)
    throw damaged('the options of an export conflict');
  scope.add({ sort: 'func', value: { is: 'lifted', core, signature, options } });
}

function readLower(reader: Reader, scope: Scope): HostFunction {
  const lowered = scope.get('func', reader.u32());
  const options = readOptions(reader, scope);
  if (lowered.is === 'lifted') throw composed();
  const { interfaceName, name, signature } = lowered;
  scope.findings.step(Math.floor((signature.params.weight + (signature.result?.weight ?? 0)) / 16));
  const meaning: Import<Definition> = isProvided(interfaceName, name, signature)
    ? { is: 'provided', interfaceName, name, signature, options }
    : { is: 'unavailable', name: `${interfaceName}#${name}` };
  return [meaning, loweredType(signature, options)];
}

function loweredType({ params, result }: FunctionSignature, { isAsync }: Options<Definition>): FunctionType {
  if (isAsync)
    return {
      params: [...flatOrAddress(params, MAX_FLAT_ASYNC_PARAMS), ...i32s(result ? 1 : 0)],
      results: ['i32'],
    };
  const [flat, results] = [flatOrAddress(params, MAX_FLAT_PARAMS), result?.flat ?? []];
  return results.length > MAX_FLAT_RESULTS
    ? { params: [...flat, 'i32'], results: [] }
    : { params: flat, results };
}

function readBuiltIn(code: number, reader: Reader, scope: Scope): HostFunction {
  if (code >= STREAM_NEW && code < FUTURE_NEW + PIPE_OPERATIONS.length)
    return readPipeOperation(code, reader, scope);
  const onResource = RESOURCE_OPERATIONS[code];
  if (onResource) {
    const { name, isGuests, destructor } = scope.type('resource', reader.u32());
    if (onResource !== 'drop' && !isGuests) throw damaged('it makes or looks into a resource of the host');
    const meaning = { is: 'resource', operation: onResource, resource: name, destructor } as const;
    return [meaning, takes(1, onResource === 'drop' ? 0 : 1)];
  }
  const onTask = TASK_OPERATIONS[code];
  if (onTask) {
    const [operation, params, results, immediates] = onTask;
    if (immediates) reader.byte();
    if (immediates === 'flag and memory') readMemory(reader, scope);
    return [{ is: 'task', operation }, takes(params, results)];
  }
  if (code === CONTEXT_GET || code === CONTEXT_SET) {
    const [type, slot] = [reader.byte(), reader.u32()];
    if (type !== 0x7f || slot >= CONTEXT_SLOTS) throw damaged('it uses a context slot that does not exist');
    if (code === CONTEXT_GET) return [{ is: 'context', operation: 'get', slot }, takes(0, 1)];
    return [{ is: 'context', operation: 'set', slot }, takes(1, 0)];
  }
  if (code === TASK_RETURN) {
    const result = readResult(reader, scope);
    readOptions(reader, scope);
    return [
      { is: 'return', result },
      { params: flatOrAddress(result, MAX_FLAT_PARAMS), results: [] },
    ];
  }
  // The host never asks a task to stop.
  if (code === TASK_CANCEL) return [{ is: 'unavailable', name: 'task.cancel' }, takes(0, 0)];
  throw unsupported(`threads, error contexts or another built-in (0x${code.toString(16)})`);
}

function readPipeOperation(code: number, reader: Reader, scope: Scope): HostFunction {
  const form = code < FUTURE_NEW ? 'stream' : 'future';
  const operation = PIPE_OPERATIONS[(code - STREAM_NEW) % PIPE_OPERATIONS.length] ?? 'new';
  const { type } = scope.type('value', reader.u32());
  if (type.kind !== 'pipe' || type.form !== form) throw damaged(`it takes another type for a ${form}`);
  const copies = operation === 'read' || operation === 'write';
  const cancels = operation.startsWith('cancel');
  if (cancels) reader.byte();
  const options = copies ? readOptions(reader, scope) : { isAsync: false };
  const meaning = { is: 'pipe', operation, type, options } as const;
  if (operation === 'new') return [meaning, { params: [], results: ['i64'] }];
  return [meaning, copies ? takes(form === 'stream' ? 3 : 2, 1) : takes(1, cancels ? 1 : 0)];
}
