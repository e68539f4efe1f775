import { type Guest, trap } from '../abi/guest';
import { Lifter } from '../abi/lift';
import { storeItems } from '../abi/lower';
import type { PipeType } from '../abi/types';
import type { Pipe } from './pipes';
import type { Awaited, Pending } from './waits';

/** The handle type of subtasks, and of the ends of streams and futures. No resource's name has a space. */
export const WAITABLE = 'stream, future or subtask';
export const WAITABLE_SET = 'waitable set';

export const Status = { started: 1, returned: 2, cancelled: 4 };
export const Copy = { completed: 0, dropped: 1, cancelled: 2, blocked: -1 };
const Event = { subtask: 1, streamRead: 2, futureRead: 4 };
const MAX_COPY_ITEMS = 2 ** 28 - 1;
/** What an item without a type counts as. */
const UNIT_BYTES = 8;

export type WaitableSet = Set<Waitable>;

/** What a 0.3 guest can put in a set, and be told of by an event. */
export abstract class Waitable implements Awaited {
  handle = 0;
  set?: WaitableSet;

  abstract isReady(now: () => number): boolean;
  /** Does what was waited for, and gives the event's code and payload. */
  abstract deliver(): [number, number];

  join(set: WaitableSet | undefined): void {
    this.set?.delete(this);
    this.set = set?.add(this);
  }
}

/** A call of a host function that has not returned yet. */
export class Subtask extends Waitable {
  isOver = false;

  constructor(
    private readonly pending: Pending,
    private readonly finish: (result: unknown) => void,
  ) {
    super();
  }

  get deadline(): number | undefined {
    return this.isOver ? undefined : this.pending.awaited.deadline;
  }

  isReady(now: () => number): boolean {
    return !this.isOver && this.pending.awaited.isReady(now);
  }

  deliver(): [number, number] {
    this.isOver = true;
    this.finish(this.pending.result());
    return [Event.subtask, Status.returned];
  }

  cancel(): number {
    if (this.isOver) throw trap('it cancelled a call that had ended');
    this.isOver = true;
    this.pending.cancel();
    return Status.cancelled;
  }
}

/** One end of a stream or future. */
export class PipeEnd extends Waitable {
  /** Where the guest wants items that have not come yet. */
  reading?: { guest: Guest; pointer: number; count: number };
  /** A future is read or written only once. */
  private isSpent = false;

  constructor(
    readonly type: PipeType,
    readonly pipe: Pipe,
    readonly isReadable: boolean,
  ) {
    super();
  }

  isReady(): boolean {
    return this.reading !== undefined && (this.pipe.length > 0 || this.pipe.isClosed);
  }

  beginRead(guest: Guest, pointer: number, count: number): void {
    this.checkIdle(count);
    this.reading = { guest, pointer, count };
  }

  deliver(): [number, number] {
    const { guest, pointer, count } = this.reading as NonNullable<PipeEnd['reading']>;
    const { element, form } = this.type;
    const event = form === 'stream' ? Event.streamRead : Event.futureRead;
    this.reading = undefined;
    if (this.pipe.length === 0) return [event, Copy.dropped];
    const items = this.pipe.read(count);
    if (element && items.length > 0) storeItems(guest, element, items, pointer);
    return [event, this.completed(items.length)];
  }

  write(guest: Guest, pointer: number, count: number): number {
    this.checkIdle(count);
    const { element } = this.type;
    if (this.pipe.isAbandoned) {
      this.isSpent = this.type.form === 'future';
      return Copy.dropped;
    }
    if (count === 0) return Copy.completed;
    const lifter = new Lifter(guest);
    const items = element ? lifter.items(element, pointer, count) : [undefined];
    this.pipe.write(items, lifter.spent || UNIT_BYTES);
    return this.completed(items.length);
  }

  cancel(): number {
    if (!this.reading) throw trap(`it cancelled a copy on a ${this.type.form} that has none under way`);
    this.reading = undefined;
    return Copy.cancelled;
  }

  /** Comes before the end is dropped or handed to the host. */
  leave(): void {
    if (this.reading) throw trap(`it let go of a ${this.type.form} that it is still reading`);
    this.join(undefined);
  }

  drop(): void {
    this.leave();
    if (this.isReadable) return this.pipe.abandon();
    if (this.type.form === 'future' && !this.isSpent)
      throw trap('it dropped a future that it had not written');
    this.pipe.close();
  }

  private completed(count: number): number {
    this.isSpent = this.type.form === 'future';
    return this.isSpent ? Copy.completed : Copy.completed | (count << 4);
  }

  private checkIdle(count: number): void {
    if (this.reading || this.isSpent) throw trap(`it used a ${this.type.form} that is busy or spent`);
    if (count > MAX_COPY_ITEMS) throw trap(`it asked to copy ${count} items at once`);
  }
}
