import { KeyedQueue } from '#base/async';
import { StoreUnavailableError } from '#base/errors';
import type { EventLog } from './event-log';
import { retryOnConflict } from './streams';

/** Makes one process's writers to a stream take turns, so that conflicts arise only between processes. */
export class StreamWriters {
  private readonly turns = new KeyedQueue();
  private outage?: StoreUnavailableError;

  constructor(private readonly log: EventLog) {}

  /** `attempt` reads, decides and appends. It runs again if another process gets in first. */
  inTurn<T>(stream: string, attempt: () => Promise<T>): Promise<T> {
    const earlierOutage = this.outage;
    return this.turns.run(stream, async () => {
      // Those that queued behind a writer who timed out must not each wait as long again.
      if (this.outage && this.outage !== earlierOutage) throw this.outage;
      try {
        return await retryOnConflict(this.log, attempt);
      } catch (error) {
        if (error instanceof StoreUnavailableError) this.outage = error;
        throw error;
      }
    });
  }
}
