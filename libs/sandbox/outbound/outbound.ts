import { SHARE_ENV, type Worker } from 'node:worker_threads';
import { startThread } from '../start-thread';
import type { HttpAnswer, HttpRequest } from './exchange';
import { type FromOutbound, Outbox, type OutboundSettings, type ToOutbound } from './protocol';

/** Asks for room for so many bytes of a reply in all. */
export type RoomRequest = (bytes: number, grant: () => void) => void;

export interface SentRequest {
  /** It never rejects. */
  answer: Promise<HttpAnswer>;
  cancel(): void;
}

interface Pending {
  resolve(answer: HttpAnswer): void;
  askForRoom: RoomRequest;
}

/** Makes guests' requests on a thread of its own, so that thousands of connections and handshakes hold up no caller. */
export class Outbound {
  private readonly settings: OutboundSettings;
  private readonly pending = new Map<number, Pending>();
  private readonly outbox = new Outbox<ToOutbound>(
    (messages, moved) => this.worker?.postMessage(messages, moved),
    queueMicrotask,
  );
  private worker?: Worker;
  private requests = 0;

  constructor({ allowedRanges, proxy }: OutboundSettings) {
    this.settings = { allowedRanges, proxy };
  }

  send(request: HttpRequest, allowedHosts: readonly string[], askForRoom: RoomRequest): SentRequest {
    const id = ++this.requests;
    this.worker ??= this.start();
    this.outbox.add({ id, request, allowedHosts }, request);
    return {
      answer: new Promise((resolve) => this.pending.set(id, { resolve, askForRoom })),
      cancel: (): void => {
        if (this.settle(id, { error: 'the call has ended' })) this.outbox.add({ id, isCancelled: true });
      },
    };
  }

  async close(): Promise<void> {
    await this.worker?.terminate();
  }

  private start(): Worker {
    const worker = startThread('outbound-thread', {
      workerData: this.settings,
      // Node's own variables for TLS and DNS apply to requests.
      env: SHARE_ENV,
      resourceLimits: { maxYoungGenerationSizeMb: 24 },
    })
      .on('message', (messages: FromOutbound[]) => messages.forEach((message) => this.receive(message)))
      .on('error', (error) => this.fail(error));
    // The pool's timer keeps the process alive while there are calls.
    worker.unref();
    return worker;
  }

  private receive(message: FromOutbound): void {
    const { id } = message;
    if ('answer' in message) this.settle(id, message.answer);
    else
      this.pending.get(id)?.askForRoom(message.wantedBytes, () => this.outbox.add({ id, isGranted: true }));
  }

  private settle(id: number, answer: HttpAnswer): boolean {
    this.pending.get(id)?.resolve(answer);
    return this.pending.delete(id);
  }

  /** The requests may have been sent, so they fail. The next one starts a new thread. */
  private fail({ message }: Error): void {
    this.worker = undefined;
    for (const id of this.pending.keys())
      this.settle(id, { error: `Annal's HTTP client failed: ${message}` });
  }
}
