import { setImmediate as nextTurn } from 'node:timers/promises';
import { takeTurn } from '#base/async';
import type { MemoryBudget } from '#base/memory';
import {
  type Appended,
  type EventBatch,
  EventLog,
  type LogPage,
  type LogRange,
  type NewEvent,
  type Position,
  type StoredEvent,
  type StreamRange,
} from '../event-log';
import { Allowance } from './allowance';
import { CatchUps } from './catch-ups';
import type { HeldBatch, Inbox } from './inbox';
import { LiveSubscription } from './live-subscription';
import { RecentPages } from './recent-pages';
import { type FeedRange, Selection } from './selection';

/**
 * Serves all of a process's readers from one subscription to the store. A reader that falls behind reads stored
 * events until it meets the live ones again. Readers share event objects, so none may change one.
 */
export class SharedLog extends EventLog {
  readonly store: string;
  private readonly liveAllowance: Allowance;
  private readonly catchUpAllowance: Allowance;
  private readonly catchUps: CatchUps;
  private live?: LiveSubscription;
  private readers = 0;

  constructor(
    private readonly log: EventLog,
    memory: MemoryBudget,
  ) {
    super();
    this.store = log.store;
    this.liveAllowance = new Allowance(memory);
    this.catchUpAllowance = new Allowance(memory);
    this.catchUps = new CatchUps(log, this.catchUpAllowance, new RecentPages(this.liveAllowance));
  }

  /** While this holds, a feed that cannot send its batch should end, and begin again when it can. */
  get isShortOfMemory(): boolean {
    return this.liveAllowance.isContended || this.catchUpAllowance.isContended;
  }

  /** For the process's own readers, which are few and wait for nothing but the store. */
  subscribe(range: LogRange, signal: AbortSignal): AsyncIterable<EventBatch> {
    return this.batches(range, false, signal);
  }

  /**
   * For clients, which may be many: they take turns at the thread, the store and the memory. A batch counts against
   * the budget until the next is asked for, and none is empty. Check `after` first, with `readInTurn`.
   */
  feed(range: FeedRange, signal: AbortSignal): AsyncIterable<EventBatch> {
    return this.batches(range, true, signal);
  }

  /** `readAll` for clients: one batch at most, in turn with the feeds. */
  async readInTurn(range: LogRange, limit: number): Promise<LogPage> {
    const page = await this.catchUps.readInTurn(range, limit);
    await takeTurn();
    return page;
  }

  append(stream: string, expectedVersion: number, events: NewEvent[]): Promise<Appended> {
    return this.log.append(stream, expectedVersion, events);
  }

  read<Data>(stream: string, range: StreamRange): Promise<StoredEvent<Data>[]> {
    return this.log.read<Data>(stream, range);
  }

  head(): Promise<Position> {
    return this.log.head();
  }

  readAll(range: LogRange, limit: number, maxBytes?: number): Promise<LogPage> {
    return this.log.readAll(range, limit, maxBytes);
  }

  discard(stream: string, expectedVersion: number): Promise<void> {
    return this.log.discard(stream, expectedVersion);
  }

  isPosition(text: string): boolean {
    return this.log.isPosition(text);
  }

  close(): Promise<void> {
    this.live?.stop();
    return this.log.close();
  }

  private async *batches(range: FeedRange, isFeed: boolean, signal: AbortSignal): AsyncIterable<EventBatch> {
    if (signal.aborted) return;
    if (!this.live || this.live.ended.aborted) this.live = new LiveSubscription(this.log, this.liveAllowance);
    const { live } = this;
    const ending = new AbortController();
    const end = (): void => ending.abort(signal.reason);
    signal.addEventListener('abort', end);
    live.readers.add(ending);
    this.readers++;
    let inbox: Inbox | undefined;
    try {
      inbox = await live.join(new Selection(range), isFeed);
      // Only the store can tell a position that is a little ahead from one that it never gave out.
      if (!isFeed && range.after > inbox.after) await this.log.readAll({ after: range.after }, 1);
      yield* this.follow(range, inbox, ending.signal);
      if (!signal.aborted) live.throwIfFailed();
    } finally {
      signal.removeEventListener('abort', end);
      live.readers.delete(ending);
      if (inbox) live.leave(inbox);
      this.readers--;
      if (this.readers === 0) this.live.stop();
    }
  }

  private async *follow(
    { after, prefixes }: LogRange,
    inbox: Inbox,
    signal: AbortSignal,
  ): AsyncIterable<EventBatch> {
    // A waiting generator keeps its variables alive, so these are cleared after each batch.
    let held: HeldBatch | undefined;
    let batch: EventBatch | undefined;
    while (!signal.aborted) {
      if (after < inbox.after) held = await this.catchUps.next({ after, prefixes }, inbox, signal);
      else if (inbox.hasNewsFor(after)) held = inbox.take(after);
      else after = await inbox.wait(after, signal);
      if (!held) continue;
      try {
        after = held.position;
        batch = { events: held.events, position: after };
        await (inbox.isFeed ? takeTurn() : nextTurn());
        if (!signal.aborted && (batch.events.length > 0 || !inbox.isFeed)) yield batch;
      } finally {
        held.release();
        // Whoever was given the batch may still refer to it, but no longer to its events.
        if (batch && inbox.isFeed) batch.events = [];
        held = undefined;
        batch = undefined;
      }
    }
  }
}
