import type { FunctionSignature, PipeType, ValueType } from './abi/types';

// `F` stands for a core function: its definition while the component is read, and then its index in the merged module.

export interface Options<F> {
  isAsync: boolean;
  realloc?: F;
  postReturn?: F;
  callback?: F;
}

export const PIPE_OPERATIONS = [
  'new',
  'read',
  'write',
  'cancel-read',
  'cancel-write',
  'drop-readable',
  'drop-writable',
] as const;

export type TaskOperation =
  | 'backpressure'
  | 'subtask.cancel'
  | 'subtask.drop'
  | 'yield'
  | 'waitable-set.new'
  | 'waitable-set.wait'
  | 'waitable-set.poll'
  | 'waitable-set.drop'
  | 'waitable.join';

/** What one of the merged module's imports does. */
export type Import<F = number> =
  | { is: 'provided'; interfaceName: string; name: string; signature: FunctionSignature; options: Options<F> }
  | { is: 'unavailable'; name: string }
  | { is: 'resource'; operation: 'new' | 'drop' | 'rep'; resource: string; destructor?: F }
  | { is: 'pipe'; operation: (typeof PIPE_OPERATIONS)[number]; type: PipeType; options: Options<F> }
  | { is: 'context'; operation: 'get' | 'set'; slot: number }
  | { is: 'return'; result?: ValueType }
  | { is: 'task'; operation: TaskOperation };

export type World = 'http-p2' | 'http-p3' | 'command';

/** The export that a call runs. */
export interface Entry<F = number> {
  world: World;
  core: F;
  signature: FunctionSignature;
  options: Options<F>;
}

/** All that is left of the component layer once the core modules are merged. */
export interface Linkage {
  imports: Import[];
  entry: Entry;
}
