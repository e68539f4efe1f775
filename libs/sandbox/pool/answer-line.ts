import { MessageChannel } from 'node:worker_threads';
import { type Incoming, responsesIn } from '../outbound/exchange';
import { Signal, SLOT_BYTES } from './ring';

/** A body that has its buffer to itself is moved to the thread, and not copied. */
function transferablesOf(answer: Incoming | null): ArrayBuffer[] {
  return (answer ? responsesIn(answer) : []).flatMap(({ body: { buffer, length } }) =>
    length > SLOT_BYTES && length === buffer.byteLength ? [buffer as ArrayBuffer] : [],
  );
}

/** Answers a guest that waits for HTTP on its thread. Each request gets exactly one message. */
export class AnswerLine {
  private readonly channel = new MessageChannel();
  readonly threadsEnd = this.channel.port2;

  constructor(private readonly signals: Int32Array) {}

  /** If the answer takes longer than `holdMs`, the guest is told to give its thread back instead. */
  pass(answer: Promise<Incoming>, holdMs?: number): void {
    let isTold = false;
    const tell = (message: Incoming | null): void => {
      if (isTold) return;
      isTold = true;
      clearTimeout(timer);
      this.channel.port1.postMessage(message, transferablesOf(message));
      Atomics.add(this.signals, Signal.answers, 1);
      Atomics.notify(this.signals, Signal.answers);
    };
    const timer = holdMs === undefined ? undefined : setTimeout(tell, Math.ceil(holdMs), null);
    void answer.then(tell);
  }

  close(): void {
    this.channel.port1.close();
  }
}
