import { type Position, START } from '../../event-log';
import { asPositionError, isWanted, resumePoint, type Scan } from './catch-up';
import type { Head } from './heads';
import { later } from './positions';
import type { ReadCall } from './read-call';
import type { ReadReply, ServerEvent } from './replies';
import { readMatching, subscribeAfter } from './requests';
import type { ServerClient } from './server-client';
import { withTimeLimit } from './time-limit';

export interface ServerBatch {
  events: ServerEvent[];
  position: Position;
}

/**
 * A subscription that the server filters. It hears nothing of a head that is another application's event, so it
 * reaches such a head with a short filtered read from its last checkpoint.
 */
export class Subscription {
  /** The last position that was given out. It is always that of an event. */
  private position: Position;
  /** No match lies between `position` and this, which may be a checkpoint. */
  private scanned: Position;
  private target: Position = START;
  /** The event at `target` is a match, so it will come by itself. */
  private isTargetComing = false;
  private isLive = false;
  private call: ReadCall | undefined;

  constructor(
    after: Position,
    private readonly prefixes: string[],
    private readonly signal: AbortSignal,
  ) {
    this.position = after;
    this.scanned = after;
  }

  reach({ position, stream }: Head): void {
    if (position <= this.target) return;
    this.target = position;
    this.isTargetComing = isWanted(stream, this.prefixes);
    this.call?.wake();
  }

  /** `head` was read before this call. It ends only when the signal aborts. */
  async *batches(client: ServerClient, head: Position): AsyncGenerator<ServerBatch> {
    const scan: Scan = { after: this.position, head, prefixes: this.prefixes };
    const { from, leftOut } = await resumePoint(client, scan);
    yield* this.advance(leftOut, from);
    const call = client.scan(subscribeAfter(from, this.prefixes));
    const wake = (): void => call.wake();
    this.call = call;
    this.signal.addEventListener('abort', wake);
    try {
      while (!this.signal.aborted) {
        const replies = call.take();
        if (!replies) throw new Error('The server ended the subscription');
        if (replies.length > 0) yield* this.receive(replies, head);
        // The head may have come from a new leader, which a deposed one would never reach.
        else if (client.isRetired) throw new Error('The connection was replaced');
        else if (!this.isLive) await withTimeLimit(call.news());
        else if (this.position < this.target && !this.isTargetComing) yield* this.readToTarget(client);
        else await call.news();
      }
    } catch (error) {
      throw asPositionError(error, scan.after);
    } finally {
      this.signal.removeEventListener('abort', wake);
      call.cancel();
    }
  }

  private receive(replies: ReadReply[], firstHead: Position): ServerBatch[] {
    if (this.isLive || !replies.some(({ kind }) => kind === 'caught up')) return this.advance(replies, START);
    this.isLive = true;
    return this.advance(replies, firstHead);
  }

  private async *readToTarget(client: ServerClient): AsyncGenerator<ServerBatch> {
    const { target } = this;
    if (this.scanned < target) {
      for await (const replies of client.scan(readMatching(this.scanned, this.prefixes)).batches()) {
        yield* this.advance(replies, START);
        if (this.position >= target || this.signal.aborted) return;
      }
    }
    yield* this.advance([], target);
  }

  /** Gives a batch if there is news. With `replies`, every match up to the event at `reached` has been seen. */
  private advance(replies: ReadReply[], reached: Position): ServerBatch[] {
    const before = this.position;
    const events: ServerEvent[] = [];
    for (const reply of replies) {
      if (reply.kind === 'checkpoint') this.scanned = later(this.scanned, reply.position);
      // The subscription and the short read may both bring an event.
      if (reply.kind !== 'event' || reply.position <= this.position) continue;
      events.push(reply);
      this.position = reply.position;
    }
    if (this.scanned >= this.target) this.position = later(this.position, this.target);
    this.position = later(this.position, reached);
    this.scanned = later(this.scanned, this.position);
    return this.position > before ? [{ events, position: this.position }] : [];
  }
}
