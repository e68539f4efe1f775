import type { ServerResponse } from 'node:http';
import { Injectable } from '@nestjs/common';
import { AbortGroup, Shutdown } from '#base/async';
import { messageOf } from '#base/errors';
import { Logger } from '#base/logging';
import { type Position, SharedLog } from '#storage/event-log';
import { watchDeparture } from './departures';
import { FeedSender, STALL_MS } from './feed-sender';

const HEARTBEAT_MS = 10_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export interface FeedRequest {
  environment: string;
  after: Position;
  types: string[] | undefined;
  /** When the subscriber's token expires. */
  until: number;
  /** Aborts when the subscriber's API key is revoked. */
  revoked?: AbortSignal;
}

/** Server-sent events. A feed asks for its next batch only when its subscriber has taken the last. */
@Injectable()
export class LiveFeed {
  private readonly open: AbortGroup;

  constructor(
    private readonly log: SharedLog,
    shutdown: Shutdown,
    private readonly logger: Logger,
  ) {
    this.open = new AbortGroup(shutdown.signal);
  }

  /** Resolves when the feed has ended, for whatever reason: the subscriber resumes from its last id. */
  async serve(response: ServerResponse, subscription: FeedRequest): Promise<void> {
    const ending = new AbortController();
    // With no reason, each abort would make an error and its stack trace.
    const end = (): void => ending.abort('ended');
    const expiry = setTimeout(end, Math.min(subscription.until - Date.now(), LONGEST_TIMER_MS));
    const sender = new FeedSender(
      this.log,
      response,
      subscription.environment,
      subscription.after,
      ending.signal,
    );
    const heartbeat = setInterval(() => {
      if (!sender.isMidMessage) response.write(': heartbeat\n\n');
    }, HEARTBEAT_MS);
    this.open.add(ending);
    // A pipelined reply that never got its turn does not close with its socket.
    const { socket } = response.req;
    const stopWatching = watchDeparture(socket, end);
    subscription.revoked?.addEventListener('abort', end);
    if (socket.destroyed || subscription.revoked?.aborted) end();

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
      await sender.send(subscription.types);
    } catch (error) {
      this.logger.warn({ error: messageOf(error) }, 'A live feed was ended');
    } finally {
      clearTimeout(expiry);
      clearInterval(heartbeat);
      this.open.delete(ending);
      stopWatching();
      subscription.revoked?.removeEventListener('abort', end);
      if (response.writableNeedDrain || sender.isMidMessage) response.destroy();
      else response.setTimeout(STALL_MS).end();
    }
  }
}
