import { Semaphore, takeTurn } from '#base/async';
import { StoreUnavailableError } from '#base/errors';
import { BATCH_BYTES, BATCH_EVENTS, bytesOf, memoryFor } from '../batches';
import { type EventLog, type LogPage, type LogRange, MAX_APPEND_BYTES, type Position } from '../event-log';
import type { Allowance } from './allowance';
import type { HeldBatch, Inbox } from './inbox';
import type { RecentPages } from './recent-pages';

const READS_AT_ONCE = 4;
const LARGEST_BATCH = memoryFor(BATCH_EVENTS, BATCH_BYTES + MAX_APPEND_BYTES);

const isAtEnd = (page: LogPage): boolean => !page.isCut && page.events.length < BATCH_EVENTS;

/** Reads of stored events. Feeds take turns at them; the process's own few readers never queue behind feeds. */
export class CatchUps {
  private readonly reads = new Semaphore(READS_AT_ONCE);
  private outage?: StoreUnavailableError;

  constructor(
    private readonly log: EventLog,
    private readonly allowance: Allowance,
    private readonly recent: RecentPages,
  ) {}

  readInTurn(range: LogRange, limit: number): Promise<LogPage> {
    const earlierOutage = this.outage;
    return this.reads.run(async () => {
      // Those that queued behind a read that timed out must not each wait as long again.
      if (this.outage && this.outage !== earlierOutage) throw this.outage;
      await takeTurn();
      try {
        return await this.log.readAll(range, limit, BATCH_BYTES);
      } catch (error) {
        if (error instanceof StoreUnavailableError) this.outage = error;
        throw error;
      }
    });
  }

  /** The next batch on a reader's way to its inbox. Gives nothing if `signal` aborts while it waits for memory. */
  async next(range: LogRange, inbox: Inbox, signal: AbortSignal): Promise<HeldBatch | undefined> {
    const held = inbox.isFeed
      ? await this.allowance.reserve(LARGEST_BATCH, signal)
      : this.allowance.charge(0);
    if (!held) return undefined;
    try {
      const goal: Position = inbox.after;
      const page = await (inbox.isFeed
        ? this.readForFeed(range)
        : this.log.readAll(range, BATCH_EVENTS, BATCH_BYTES));
      // A store's live positions may run ahead of the position at which it says that its log ends.
      const position = isAtEnd(page) && goal > page.position ? goal : page.position;
      const events = inbox.selection.from(page.events);
      const memory = memoryFor(events.length, bytesOf(events));
      held.resize(memory);
      return { events, position, memory, release: () => held.resize(0) };
    } catch (error) {
      held.resize(0);
      throw error;
    }
  }

  private async readForFeed(range: LogRange): Promise<LogPage> {
    const page = this.recent.get(range) ?? (await this.readInTurn(range, BATCH_EVENTS));
    if (!isAtEnd(page)) this.recent.keep(range, page);
    return page;
  }
}
