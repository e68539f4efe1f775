import { AnnalError, StoreUnavailableError } from '#base/errors';
import {
  type Appended,
  eventAt,
  type EventBatch,
  EventLog,
  isDeliveryStream,
  type LogPage,
  type LogRange,
  type NewEvent,
  type Position,
  type StoredEvent,
  type StreamRange,
} from '#storage/event-log';
import { identityOfLog } from './pairing';

type Witness = Pick<StoredEvent, 'stream' | 'version' | 'id' | 'position'>;

/**
 * Refuses every call while the log is not the one that this process has been using. A server cannot be wiped,
 * swapped or restored without breaking its subscriptions, so the log is checked only after such a break.
 */
export class GuardedLog extends EventLog {
  readonly store: string;
  private interruptions = 0;
  private checked: { interruptions: number; result: Promise<void> } | undefined = {
    interruptions: 0,
    result: Promise.resolve(),
  };
  /** The latest event seen here that is kept for ever. */
  private witness?: Witness;

  constructor(
    private readonly log: EventLog,
    private readonly installationId: string,
  ) {
    super();
    this.store = log.store;
  }

  async append(stream: string, expectedVersion: number, events: NewEvent[]): Promise<Appended> {
    const appended = await this.guard(() => this.log.append(stream, expectedVersion, events));
    const last = events.at(-1);
    if (last) this.saw({ ...appended, stream, id: last.id });
    return appended;
  }

  read<Data>(stream: string, range: StreamRange): Promise<StoredEvent<Data>[]> {
    return this.guard(() => this.log.read<Data>(stream, range));
  }

  head(): Promise<Position> {
    return this.guard(() => this.log.head());
  }

  async readAll(range: LogRange, limit: number, maxBytes?: number): Promise<LogPage> {
    const page = await this.guard(() => this.log.readAll(range, limit, maxBytes));
    for (const event of page.events) this.saw(event);
    return page;
  }

  async *subscribe(range: LogRange, signal: AbortSignal): AsyncIterable<EventBatch> {
    await this.check();
    try {
      for await (const batch of this.log.subscribe(range, signal)) {
        await this.check();
        for (const event of batch.events) this.saw(event);
        yield batch;
      }
    } catch (error) {
      if (error instanceof StoreUnavailableError) this.interruptions++;
      throw error;
    }
  }

  discard(stream: string, expectedVersion: number): Promise<void> {
    return this.guard(() => this.log.discard(stream, expectedVersion));
  }

  isPosition(text: string): boolean {
    return this.log.isPosition(text);
  }

  override checkWritable(): Promise<void> {
    return this.log.checkWritable();
  }

  close(): Promise<void> {
    return this.log.close();
  }

  /** The second check is for a call that was under way at a break, and was answered by whatever came next. */
  private async guard<T>(call: () => Promise<T>): Promise<T> {
    await this.check();
    const result = await call().catch((error: unknown) => {
      if (error instanceof StoreUnavailableError) this.interruptions++;
      throw error;
    });
    await this.check();
    return result;
  }

  private check(): Promise<void> {
    if (this.checked?.interruptions !== this.interruptions) {
      const checked = { interruptions: this.interruptions, result: this.compare() };
      this.checked = checked;
      checked.result.catch(() => {
        if (this.checked === checked) this.checked = undefined;
      });
    }
    return this.checked.result;
  }

  private async compare(): Promise<void> {
    const { log, witness } = this;
    if ((await identityOfLog(log)) !== this.installationId) {
      throw new AnnalError(
        'STORE_UNAVAILABLE',
        `${log.store} no longer holds this installation's log: it was wiped or replaced. Restore it, or run \`annal rebuild --adopt\` and restart.`,
      );
    }
    if (witness && (await eventAt(log, witness.stream, witness.version))?.id !== witness.id) {
      throw new AnnalError(
        'STORE_UNAVAILABLE',
        `${log.store} has lost events that this process saw, as after a restore from an older copy. Restart Annal to carry on from that copy.`,
      );
    }
  }

  private saw({ stream, version, id, position }: Witness): void {
    if (position > (this.witness?.position ?? '') && !isDeliveryStream(stream))
      this.witness = { stream, version, id, position };
  }
}
