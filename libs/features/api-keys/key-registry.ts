import { Injectable, type OnApplicationShutdown, type OnModuleInit } from '@nestjs/common';
import { type BackgroundTasks, sleep } from '#base/async';
import { backgroundTasks, Logger } from '#base/logging';
import { EventLog, newEvent, retryOnConflict } from '#storage/event-log';
import { API_KEYS_STREAM, type KeyEvent, KeySet } from './domain';

/** A revocation must be everywhere within a second. A subscription can lag by more, behind other events. */
const POLL_MS = 200;
/** With no key in memory there is none to revoke, and a new one is fetched when it is first sent. */
const EMPTY_POLL_MS = 10_000;
const SHARED_READ_GAP_MS = 50;
const PAGE_EVENTS = 200;

/** Every API key, in memory. It needs only the log, so keys work and can be revoked while other stores are down. */
@Injectable()
export class KeyRegistry implements OnModuleInit, OnApplicationShutdown {
  readonly keys = new KeySet();
  /** True between the pages of a long read, when a key in memory may have been revoked long ago. */
  isMidRead = false;
  private readonly listeners = new Set<(event: KeyEvent) => void>();
  private readonly background: BackgroundTasks;
  private version = 0;
  private readAt = -Infinity;
  private sharedRead?: Promise<void>;

  constructor(
    private readonly log: EventLog,
    logger: Logger,
  ) {
    this.background = backgroundTasks(logger);
  }

  onModuleInit(): void {
    this.background.repeat('follow API keys', POLL_MS, async () => {
      if (this.keys.size > 0 || performance.now() - this.readAt >= EMPTY_POLL_MS) await this.catchUp();
    });
  }

  onApplicationShutdown(): Promise<void> {
    return this.background.stop();
  }

  /** Calls `listener` with each event, just before `keys` has it. */
  onEvent(listener: (event: KeyEvent) => void): void {
    this.listeners.add(listener);
  }

  /** Resolves once every change that any process has acknowledged is here. */
  async catchUp(): Promise<void> {
    for (;;) {
      const range = { direction: 'forwards', from: this.version + 1, limit: PAGE_EVENTS } as const;
      const events = await this.log.read(API_KEYS_STREAM, range);
      for (const { type, data, version } of events) this.apply({ type, data } as KeyEvent, version);
      this.isMidRead = events.length === PAGE_EVENTS;
      if (!this.isMidRead) break;
    }
    this.readAt = performance.now();
  }

  /** The same for strangers, who must not set the pace of reads. They share one that begins after they all asked. */
  catchUpInTurn(): Promise<void> {
    this.sharedRead ??= sleep(SHARED_READ_GAP_MS).then(() => {
      this.sharedRead = undefined;
      return this.catchUp();
    });
    return this.sharedRead;
  }

  /** Appends what `decide` makes of the latest keys. It holds in this process before it is answered. */
  change(decide: (keys: KeySet) => KeyEvent): Promise<KeyEvent> {
    return retryOnConflict(this.log, async () => {
      await this.catchUp();
      const event = decide(this.keys);
      const { version } = await this.log.append(API_KEYS_STREAM, this.version, [
        newEvent(event.type, event.data),
      ]);
      this.apply(event, version);
      return event;
    });
  }

  /** Reads and appends overlap, so an event may come twice. */
  private apply(event: KeyEvent, version: number): void {
    if (version <= this.version) return;
    for (const listener of this.listeners) listener(event);
    this.keys.apply(event);
    this.version = version;
  }
}
