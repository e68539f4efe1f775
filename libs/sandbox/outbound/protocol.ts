import type { SandboxOptions } from '../types';
import type { HttpAnswer, HttpRequest } from './exchange';

export type OutboundSettings = Pick<SandboxOptions, 'allowedRanges' | 'proxy'>;

/** Both sides post these in lists, one list for all that a turn of their event loop brings. */
export type ToOutbound =
  | { id: number; request: HttpRequest; allowedHosts: readonly string[] }
  | { id: number; isGranted: true }
  | { id: number; isCancelled: true };

/** `wantedBytes` asks for room for a reply. Reading stops until it is granted. */
export type FromOutbound = { id: number; answer: HttpAnswer } | { id: number; wantedBytes: number };

/** Moving a buffer to another thread costs more than copying this much. */
const MIN_MOVED_BYTES = 16 * 1024;

/** Messages that wait to be posted together. */
export class Outbox<Message> {
  private messages: Message[] = [];
  private moved: ArrayBuffer[] = [];

  constructor(
    private readonly post: (messages: Message[], moved: ArrayBuffer[]) => void,
    private readonly schedule: (flush: () => void) => unknown,
  ) {}

  /** `carrier` is the part of the message that has a body. The sender must not use that body again. */
  add(message: Message, carrier?: { body: Uint8Array }): void {
    if (carrier) {
      // Posting a view would copy its whole underlying buffer.
      if (carrier.body.length !== carrier.body.buffer.byteLength) carrier.body = new Uint8Array(carrier.body);
      if (carrier.body.length >= MIN_MOVED_BYTES) this.moved.push(carrier.body.buffer as ArrayBuffer);
    }
    if (this.messages.push(message) === 1) this.schedule(this.flush);
  }

  private readonly flush = (): void => {
    const { messages, moved } = this;
    [this.messages, this.moved] = [[], []];
    this.post(messages, moved);
  };
}
