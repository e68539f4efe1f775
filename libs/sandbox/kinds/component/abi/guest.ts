import type { GuestMemory } from '../../../guest/guest-memory';
import { halt } from '../../../host/host';
import type { PipeType } from './types';

/** What values are lifted from and lowered into. */
export interface Guest {
  memory: Pick<GuestMemory, 'readable' | 'writable' | 'bytes' | 'view'>;
  /** Runs the guest's allocator, which may give any number. */
  allocate(align: number, bytes: number): number;
  addHandle(resource: string, value: unknown): number;
  borrowHandle(resource: string, handle: number): unknown;
  takeHandle(resource: string, handle: number): unknown;
  /** The same for the readable end of a stream or future. */
  addPipe(type: PipeType, pipe: unknown): number;
  takePipe(type: PipeType, handle: number): unknown;
}

/** Ends a call that has broken the component model's rules. */
export function trap(cause: string): Error {
  return halt('FUNCTION_ERROR', `The function trapped: ${cause}.`);
}

export function aligned(pointer: number, align: number): number {
  if (pointer % align !== 0) throw trap(`the address ${pointer >>> 0} is not a multiple of ${align}`);
  return pointer >>> 0;
}
