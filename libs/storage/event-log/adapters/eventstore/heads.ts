import { type Position, START } from '../../event-log';
import type { EventStoreConnection } from './connection';
import { readLastEvent } from './requests';

/** The server's last event, Annal's or not. */
export interface Head {
  position: Position;
  stream: string;
}

/** Reads the head of the log, and tells subscriptions, which must then reach it. */
export class Heads {
  readonly listeners = new Set<(head: Head) => void>();
  private running: Promise<Position> | undefined;
  private next: Promise<Position> | undefined;

  constructor(private readonly connection: EventStoreConnection) {}

  /** A read that has begun may miss the caller's last write, so callers who come during one share the next. */
  read(): Promise<Position> {
    if (this.next) return this.next;
    if (!this.running) return this.start();
    this.next = this.running
      .finally(() => {
        this.next = undefined;
      })
      .then(() => this.running ?? this.start());
    return this.next;
  }

  private start(): Promise<Position> {
    this.running = this.fetch().finally(() => {
      this.running = undefined;
    });
    return this.running;
  }

  private async fetch(): Promise<Position> {
    const [last] = await this.connection.run('$all', (client) => client.read(readLastEvent()).collect());
    if (!last) return START;
    for (const listener of this.listeners) listener({ position: last.position, stream: last.stream });
    return last.position;
  }
}
