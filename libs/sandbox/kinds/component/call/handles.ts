import { trap } from '../abi/guest';

export const MAX_HANDLES = 65_536;
/** About what the host needs for a handle and the small object behind it. */
const HANDLE_BYTES = 256;
const STEP = 64;

/** Counts host memory against the guest's limit. A negative number gives it back. */
export type Hold = (bytes: number) => void;

/** Something behind a handle that has work to do when the guest drops it. */
export interface Droppable {
  drop?(): void;
}

/** The numbers by which a guest names the host's objects. Each is good only for the type that it was given as. */
export class Handles {
  private readonly entries: ({ type: string; value: unknown } | undefined)[] = [undefined];
  private readonly free: number[] = [];

  constructor(private readonly hold: Hold) {}

  add(type: string, value: unknown): number {
    const handle = this.free.pop() ?? this.grow();
    this.entries[handle] = { type, value };
    return handle;
  }

  get<T>(type: string, handle: number): T {
    const entry = this.entries[handle];
    if (entry?.type !== type) throw trap(`${handle >>> 0} is not the handle of a ${type}`);
    return entry.value as T;
  }

  take<T>(type: string, handle: number): T {
    const value = this.get<T>(type, handle);
    this.entries[handle] = undefined;
    this.free.push(handle);
    return value;
  }

  private grow(): number {
    const { length } = this.entries;
    if (length > MAX_HANDLES) throw trap(`it holds over ${MAX_HANDLES} handles`);
    if (length % STEP === 0) this.hold(STEP * HANDLE_BYTES);
    return length;
  }
}
