import { Notifier } from '#base/async';
import { BATCH_BYTES, BATCH_EVENTS, bytesOf } from '../batches';
import type { EventBatch, Position, StoredEvent } from '../event-log';
import type { Selection } from './selection';

const IDLE_MS = 60_000;

/** A batch that counts against the memory budget until it is released, which must happen once. */
export interface HeldBatch extends EventBatch {
  memory: number;
  release(): void;
}

/** The live events that one reader has yet to take. */
export class Inbox {
  /** Wanted events up to here are not in the inbox: a reader that is behind this has to catch up. */
  after: Position;
  private position: Position;
  private readonly arrived = new Notifier();
  private queue: HeldBatch[] = [];
  private memory = 0;

  constructor(
    readonly selection: Selection,
    readonly isFeed: boolean,
    position: Position,
    private readonly memoryLimit: number,
  ) {
    this.after = position;
    this.position = position;
  }

  get isEmpty(): boolean {
    return this.queue.length === 0;
  }

  /** The log has moved on with nothing for this reader. A feed has no use for that news. */
  pass(position: Position): void {
    this.position = position;
    if (!this.isFeed) this.arrived.notify();
  }

  add(batch: HeldBatch): void {
    const overflows = !this.isEmpty && this.memory + batch.memory > this.memoryLimit;
    if (overflows) this.dropUpTo(this.position);
    this.queue.push(batch);
    this.memory += batch.memory;
    this.position = batch.position;
    this.arrived.notify();
  }

  /** Empties the inbox, which leaves its reader to catch up to `position`. */
  dropUpTo(position: Position): void {
    for (const batch of this.queue) batch.release();
    this.queue = [];
    this.memory = 0;
    this.after = position;
    this.position = position;
    this.arrived.notify();
  }

  hasNewsFor(position: Position): boolean {
    return !this.isEmpty || (!this.isFeed && this.position > position);
  }

  /** For a reader at `after` that has no news. Gives how far it has come, so that a later catch-up is short. */
  async wait(after: Position, signal: AbortSignal): Promise<Position> {
    const reached = this.position > after ? this.position : after;
    await this.arrived.wait(IDLE_MS, signal);
    return reached;
  }

  /** As many events as make one batch. Those up to `after`, which a catch-up has given already, are left out. */
  take(after: Position): HeldBatch {
    const events: StoredEvent[] = [];
    let bytes = 0;
    let count = 0;
    for (const batch of this.queue) {
      bytes += bytesOf(batch.events);
      if (count > 0 && (bytes > BATCH_BYTES || events.length + batch.events.length > BATCH_EVENTS)) break;
      events.push(...batch.events.filter(({ position }) => position > after));
      count++;
    }
    const taken = this.queue.splice(0, count);
    const memory = taken.reduce((sum, batch) => sum + batch.memory, 0);
    this.memory -= memory;
    const reached = this.isEmpty ? this.position : (taken.at(-1)?.position ?? after);
    return {
      events,
      position: reached > after ? reached : after,
      memory,
      release: () => taken.forEach((batch) => batch.release()),
    };
  }
}
