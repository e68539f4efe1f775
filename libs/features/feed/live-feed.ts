import type { ServerResponse } from 'node:http';
import { Injectable } from '@nestjs/common';
import { Notifier, Shutdown } from '#base/async';
import { messageOf } from '#base/errors';
import { Logger } from '#base/logging';
import { EventLog, type Position } from '#storage/event-log';
import { type FeedEvent, feedEventOf, feedPrefixes, isOfTypes } from './feed-event';

const HEARTBEAT_MS = 10_000;
/** A subscriber that takes nothing for this long is dropped. */
const STALL_MS = 10_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export interface FeedRequest {
  after: Position;
  types: string[] | undefined;
  /** When the subscriber's token expires. */
  until: number;
}

/** JSON holds no line break, and a type must not either. */
function messageFor(event: FeedEvent): string {
  const type = event.type.replace(/[\r\n]/g, ' ');
  return `id: ${event.position}\nevent: ${type}\ndata: ${JSON.stringify(event)}\n\n`;
}

/** Server-sent events. The log is read only as fast as each subscriber takes it, so nothing piles up. */
@Injectable()
export class LiveFeed {
  constructor(
    private readonly log: EventLog,
    private readonly shutdown: Shutdown,
    private readonly logger: Logger,
  ) {}

  /** Resolves when the feed has ended, for whatever reason: the subscriber resumes from its last id. */
  async serve(response: ServerResponse, subscription: FeedRequest): Promise<void> {
    const ending = new AbortController();
    const end = (): void => ending.abort();
    const expiry = setTimeout(end, Math.min(subscription.until - Date.now(), LONGEST_TIMER_MS));
    const heartbeat = setInterval(() => response.write(': heartbeat\n\n'), HEARTBEAT_MS);
    this.shutdown.signal.addEventListener('abort', end);
    response.on('close', end);
    if (this.shutdown.signal.aborted || response.destroyed) end();

    response.writeHead(200, {
      'content-type': 'text/event-stream; charset=utf-8',
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
      // Asks nginx not to hold messages back.
      'x-accel-buffering': 'no',
    });
    // An id alone is no message, but lets a subscriber that is cut off before its first one resume with no gap.
    response.write(subscription.after ? `: open\nid: ${subscription.after}\n\n` : ': open\n\n');
    try {
      await this.send(response, subscription, ending.signal);
    } catch (error) {
      this.logger.warn({ error: messageOf(error) }, 'A live feed was ended');
    } finally {
      clearTimeout(expiry);
      clearInterval(heartbeat);
      this.shutdown.signal.removeEventListener('abort', end);
      if (response.writableNeedDrain) response.destroy();
      else response.setTimeout(STALL_MS).end();
    }
  }

  private async send(
    response: ServerResponse,
    { after, types }: FeedRequest,
    signal: AbortSignal,
  ): Promise<void> {
    const drained = new Notifier();
    response.on('drain', () => drained.notify());
    for await (const { events } of this.log.subscribe({ after, prefixes: feedPrefixes(types) }, signal)) {
      for (const event of events) {
        if (!isOfTypes(event, types) || response.write(messageFor(feedEventOf(event)))) continue;
        await drained.wait(STALL_MS, signal);
        if (signal.aborted) return;
        if (response.writableNeedDrain) throw new Error('The subscriber is too slow');
      }
    }
  }
}
