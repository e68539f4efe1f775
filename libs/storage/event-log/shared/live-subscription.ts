import { setImmediate as nextTurn } from 'node:timers/promises';
import { AbortGroup } from '#base/async';
import { bytesOf, memoryFor, split } from '../batches';
import { type EventBatch, type EventLog, type Position, START, type StoredEvent } from '../event-log';
import type { Allowance } from './allowance';
import { Inbox } from './inbox';
import type { Selection } from './selection';

/** One subscription to the store, from its head, that fills every reader's inbox and waits for none of them. */
export class LiveSubscription {
  private readonly ending = new AbortController();
  /** They end with the subscription. */
  readonly readers = new AbortGroup(this.ending.signal);
  private readonly inboxes = new Set<Inbox>();
  private readonly started: Promise<void>;
  private position: Position = START;
  private failure?: Error;

  constructor(
    private readonly log: EventLog,
    private readonly allowance: Allowance,
  ) {
    this.started = log.head().then(
      (head) => {
        this.position = head;
        this.run().catch((error: Error) => this.fail(error));
      },
      (error: Error) => this.fail(error),
    );
  }

  /** Aborts when the subscription has failed or was stopped. */
  get ended(): AbortSignal {
    return this.ending.signal;
  }

  throwIfFailed(): void {
    if (this.failure) throw this.failure;
  }

  async join(selection: Selection, isFeed: boolean): Promise<Inbox> {
    await this.started;
    this.throwIfFailed();
    const inbox = new Inbox(selection, isFeed, this.position, this.allowance.limit / 2);
    this.inboxes.add(inbox);
    return inbox;
  }

  leave(inbox: Inbox): void {
    this.inboxes.delete(inbox);
    inbox.dropUpTo(this.position);
  }

  stop(): void {
    this.ending.abort();
  }

  private fail(error: Error): void {
    if (!this.ended.aborted) this.failure = error;
    this.stop();
  }

  private async run(): Promise<void> {
    for await (const received of this.log.subscribe({ after: this.position }, this.ended)) {
      for (const [index, batch] of split(received).entries()) {
        if (index > 0) await nextTurn();
        this.fanOut(batch);
      }
    }
    throw new Error(`${this.log.store} ended the subscription`);
  }

  private fanOut({ events, position }: EventBatch): void {
    if (this.allowance.isSpent) {
      for (const inbox of this.inboxes) if (!inbox.isEmpty) inbox.dropUpTo(this.position);
    }
    // What is still held is in the hands of feeds that are slow to send it, so feeds get no more.
    const isFull = this.allowance.isSpent;
    const memory = memoryFor(events.length, bytesOf(events));
    const held = this.allowance.charge(memory);
    let holders = 1;
    const release = (): void => {
      holders--;
      if (holders === 0) held.resize(0);
    };
    const selected = new Map<string, StoredEvent[]>();
    for (const inbox of this.inboxes) {
      const wanted = selected.get(inbox.selection.key) ?? inbox.selection.from(events);
      selected.set(inbox.selection.key, wanted);
      if (wanted.length === 0) {
        inbox.pass(position);
      } else if (isFull && inbox.isFeed) {
        inbox.dropUpTo(position);
      } else {
        holders++;
        inbox.add({ events: wanted, position, memory, release });
      }
    }
    this.position = position;
    release();
  }
}
