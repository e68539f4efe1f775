import type { ServerResponse } from 'node:http';
import { Notifier, takeTurn } from '#base/async';
import type { EventBatch, Position, SharedLog } from '#storage/event-log';
import { feedPrefixes } from './feed-event';
import { messageFor } from './feed-message';

/** A subscriber that takes nothing for this long is dropped. */
export const STALL_MS = 10_000;
/** How long a subscriber may keep its batch waiting while others need the memory. */
const GRACE_MS = 100;

/**
 * Writes events as fast as one subscriber takes them. A slow one gives its batch back when memory is short, even
 * in the middle of a message, and reads the rest from the log once it has taken what was written.
 */
export class FeedSender {
  private readonly drained = new Notifier();
  /** How much has been written of the first message after `after`. */
  private chunksSent = 0;
  private lastWriteAt = 0;

  constructor(
    private readonly log: SharedLog,
    private readonly response: ServerResponse,
    private readonly environment: string,
    private after: Position,
    private readonly signal: AbortSignal,
  ) {
    response.on('drain', () => this.drained.notify());
  }

  get isMidMessage(): boolean {
    return this.chunksSent > 0;
  }

  /** Ends when the signal aborts, or the subscriber has left. */
  async send(types: string[] | undefined): Promise<void> {
    while (!this.isOver) {
      await this.sendUntilBlocked(types);
      while (this.isBlocked) await this.waitForDrain(this.lastWriteAt + STALL_MS - performance.now());
    }
  }

  private get isBlocked(): boolean {
    return this.response.writableNeedDrain && !this.isOver;
  }

  private get isOver(): boolean {
    return this.signal.aborted || !this.response.req.socket.writable;
  }

  private async sendUntilBlocked(types: string[] | undefined): Promise<void> {
    const range = { after: this.after, prefixes: feedPrefixes(this.environment, types), types };
    for await (const batch of this.log.feed(range, this.signal)) if (!(await this.sendBatch(batch))) return;
  }

  /** Says whether the subscriber is ready for another. */
  private async sendBatch({ events, position }: EventBatch): Promise<boolean> {
    // Encoded at once, so that the work counts against this feed's turn.
    const messages = events.map((event) => ({ position: event.position, chunks: messageFor(event) }));
    for (const message of messages) {
      for (const chunk of message.chunks.slice(this.chunksSent)) {
        if (this.isBlocked) await this.waitWhileMemoryLasts();
        if (this.isBlocked || this.isOver) return false;
        this.response.write(chunk);
        this.lastWriteAt = performance.now();
        this.chunksSent++;
      }
      this.after = message.position;
      this.chunksSent = 0;
    }
    this.after = position;
    await this.waitWhileMemoryLasts();
    return !this.isBlocked;
  }

  private async waitWhileMemoryLasts(): Promise<void> {
    while (this.isBlocked) {
      await this.waitForDrain(GRACE_MS);
      if (this.log.isShortOfMemory) return;
    }
  }

  private async waitForDrain(ms: number): Promise<void> {
    await this.drained.wait(Math.max(ms, 1), this.signal);
    if (this.isBlocked && performance.now() - this.lastWriteAt >= STALL_MS)
      throw new Error('The subscriber is too slow');
    // Thousands of sockets can drain at once.
    await takeTurn();
  }
}
