// The functions that the component model itself gives a guest.
import { aligned, trap } from '../abi/guest';
import { Lifter } from '../abi/lift';
import { type CoreValue, describe, isByte, MAX_FLAT_PARAMS, tupleOf } from '../abi/types';
import type { Import, TaskOperation } from '../linkage';
import type { Droppable } from './handles';
import { ValuePipe } from './pipes';
import type { Session } from './session';
import { Copy, PipeEnd, Subtask, WAITABLE, WAITABLE_SET, type Waitable, type WaitableSet } from './waitables';
import { deadlock } from './waits';

export type CoreFunction = (session: Session, values: CoreValue[]) => CoreValue | undefined | void;
type OnIntegers = (session: Session, a: number, b: number, c: number) => CoreValue | undefined | void;
type Meaning<K> = Extract<Import, { is: K }>;

/** An event's code, the handle that it concerns, and its payload. */
export type TaskEvent = [number, number, number];
export const NO_EVENT: TaskEvent = [0, 0, 0];

const onIntegers =
  (body: OnIntegers): CoreFunction =>
  (session, values) =>
    body(session, values[0] as number, values[1] as number, values[2] as number);

/** Undefined if no member of the set is ready, or with `waits`, if none ever can be. */
export function nextEvent(session: Session, setHandle: number, waits: boolean): TaskEvent | undefined {
  const members = [...session.handles.get<WaitableSet>(WAITABLE_SET, setHandle)];
  const [position = -1] = waits ? session.waits.tryUntil(members) : session.waits.look(members);
  const member = members[position];
  if (!member) return undefined;
  const [code, payload] = member.deliver();
  return [code, member.handle, payload];
}

function report({ call }: Session, [code, handle, payload]: TaskEvent, pointer: number): number {
  call.instance.memory.setU32(aligned(pointer, 4), handle);
  call.instance.memory.setU32(pointer + 4, payload);
  return code;
}

function subtaskOf({ handles }: Session, handle: number): Subtask {
  const subtask = handles.get(WAITABLE, handle);
  if (!(subtask instanceof Subtask)) throw trap(`${handle >>> 0} is not the handle of a subtask`);
  return subtask;
}

const TASK_OPERATIONS: Record<TaskOperation, OnIntegers> = {
  // An instance runs one task, so there is no other to hold back or give way to.
  backpressure: () => undefined,
  yield: ({ waits }) => waits.look([]).length,
  'subtask.cancel': (session, handle) => subtaskOf(session, handle).cancel(),
  'subtask.drop'(session, handle) {
    if (!subtaskOf(session, handle).isOver) throw trap('it dropped a call that is still under way');
    session.handles.take<Subtask>(WAITABLE, handle).join(undefined);
  },
  'waitable-set.new': ({ handles }) => handles.add(WAITABLE_SET, new Set()),
  'waitable-set.poll': (session, set, pointer) =>
    report(session, nextEvent(session, set, false) ?? NO_EVENT, pointer),
  'waitable-set.wait'(session, set, pointer) {
    const event = nextEvent(session, set, true);
    if (!event) throw deadlock();
    return report(session, event, pointer);
  },
  'waitable-set.drop'({ handles }, set) {
    if (handles.take<WaitableSet>(WAITABLE_SET, set).size > 0)
      throw trap('it dropped a set that has members');
  },
  'waitable.join': ({ handles }, handle, set) =>
    handles.get<Waitable>(WAITABLE, handle).join(set === 0 ? undefined : handles.get(WAITABLE_SET, set)),
};

export function taskOperation({ operation }: Meaning<'task'>): CoreFunction {
  return onIntegers(TASK_OPERATIONS[operation]);
}

export function contextOperation({ operation, slot }: Meaning<'context'>): CoreFunction {
  return onIntegers(({ context }, value) =>
    operation === 'get' ? context[slot] : void (context[slot] = value),
  );
}

export function taskReturn({ result }: Meaning<'return'>): CoreFunction {
  const [params, type] = [tupleOf(result ? [result] : []), describe(result)];
  return (session, values) => {
    const { signature, options } = session.entry;
    if (session.returned || !options.isAsync || type !== describe(signature.result))
      throw trap('it returned twice, or with the wrong type');
    const [value] = new Lifter(session.guestFor(options)).arguments(params, values, MAX_FLAT_PARAMS);
    session.returned = { value };
  };
}

export function resourceOperation({ operation, resource, destructor }: Meaning<'resource'>): CoreFunction {
  return onIntegers(({ handles, call }, value) => {
    if (operation === 'new') return handles.add(resource, value);
    if (operation === 'rep') return handles.get<number>(resource, value);
    const dropped = handles.take<Droppable | number>(resource, value);
    if (typeof dropped !== 'number') dropped.drop?.();
    else if (destructor !== undefined) call.instance.exported(destructor)(dropped);
  });
}

export function pipeOperation({ operation, type, options }: Meaning<'pipe'>): CoreFunction {
  const isReadable = operation.includes('read');
  const countOf = (given: number): number => (type.form === 'future' ? 1 : given >>> 0);
  return onIntegers((session, handle, pointer, count) => {
    if (operation === 'new') {
      const pipe = isByte(type.element) ? session.pipe() : new ValuePipe(session.hold);
      const add = (readable: boolean): bigint =>
        BigInt(session.addWaitable(new PipeEnd(type, pipe, readable)));
      return add(true) | (add(false) << 32n);
    }
    const end = session.end(type, handle, isReadable);
    switch (operation) {
      case 'write':
        return end.write(session.guestFor(options), pointer, countOf(count));
      case 'read':
        end.beginRead(session.guestFor(options), pointer, countOf(count));
        if (!options.isAsync) session.waits.until([end]);
        return end.isReady() ? end.deliver()[1] : Copy.blocked;
      case 'cancel-read':
      case 'cancel-write':
        return end.cancel();
      default:
        return session.handles.take<PipeEnd>(WAITABLE, handle).drop();
    }
  });
}
