import type { ClientReadableStream } from '@grpc/grpc-js';
import { decodeReadReply, eventsAmong, type ReadReply, type ServerEvent } from './replies';
import { withTimeLimit } from './time-limit';

const BATCH_MESSAGES = 500;
const BATCH_BYTES = 1024 * 1024;

/** A read or a subscription. It gives what has arrived in batches, and reads no faster than its caller. */
export class ReadCall {
  private arrived: Buffer[] = [];
  private arrivedBytes = 0;
  private failure: Error | undefined;
  private hasEnded = false;
  private onNews: (() => void) | undefined;

  constructor(private readonly stream: ClientReadableStream<Buffer>) {
    stream.on('data', (message: Buffer) => {
      // Later, so that messages that came together are taken together.
      if (this.arrived.length === 0) setImmediate(() => this.wake());
      this.arrived.push(message);
      this.arrivedBytes += message.length;
      if (this.arrived.length >= BATCH_MESSAGES || this.arrivedBytes >= BATCH_BYTES) stream.pause();
    });
    stream.on('error', (error) => {
      this.failure ??= error;
      this.wake();
    });
    stream.on('end', () => {
      this.hasEnded = true;
      this.wake();
    });
  }

  /** What has arrived, which may be nothing. Undefined once the server has ended the call and all is taken. */
  take(): ReadReply[] | undefined {
    if (this.failure) throw this.failure;
    if (this.arrived.length === 0) return this.hasEnded ? undefined : [];
    const messages = this.arrived;
    [this.arrived, this.arrivedBytes] = [[], 0];
    this.stream.resume();
    return messages.map(decodeReadReply);
  }

  /** Resolves when there may be more to take, or at `wake`. */
  news(): Promise<void> {
    return new Promise((resolve) => {
      this.onNews = resolve;
    });
  }

  wake(): void {
    this.onNews?.();
  }

  cancel(): void {
    if (!this.hasEnded) this.stream.cancel();
    this.stream.removeAllListeners('data').resume();
  }

  /** Every batch, until the server ends the call. Fails if the server is silent. */
  async *batches(): AsyncGenerator<ReadReply[]> {
    try {
      for (let replies = this.take(); replies; replies = this.take()) {
        if (replies.length > 0) yield replies;
        else await withTimeLimit(this.news());
      }
    } finally {
      this.cancel();
    }
  }

  /** The events of a read, up to the one that takes their size past `maxBytes`. */
  async collect(maxBytes = Infinity): Promise<ServerEvent[]> {
    const events: ServerEvent[] = [];
    let bytes = 0;
    for await (const replies of this.batches()) {
      for (const event of eventsAmong(replies)) {
        events.push(event);
        bytes += event.json.length;
        if (bytes > maxBytes) return events;
      }
    }
    return events;
  }
}
