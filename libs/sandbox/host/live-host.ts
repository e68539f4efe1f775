import { randomFillSync } from 'node:crypto';
import { now } from '../clock';
import type { Completion, HttpAnswer, HttpRequest, Incoming, Outgoing, Round } from '../outbound/exchange';
import type { Host } from './host';

/** The operations that block a guest's thread. */
export interface BlockingIo {
  pause(milliseconds: number): void;
  http(outgoing: Outgoing): Incoming;
}

export class LiveHost implements Host {
  readonly epochMs = Date.now();

  constructor(
    private readonly io: BlockingIo,
    private readonly startedAt: number,
  ) {}

  elapsed(): number {
    return Math.floor((now() - this.startedAt) * 1000) * 1000;
  }

  sleep(nanoseconds: number): void {
    const until = this.elapsed() + nanoseconds;
    for (let left = nanoseconds; left > 0; left = until - this.elapsed()) this.io.pause(left / 1e6);
  }

  random(target: Uint8Array): void {
    randomFillSync(target);
  }

  http(request: HttpRequest): HttpAnswer {
    return this.io.http(request) as HttpAnswer;
  }

  round(round: Round): Completion[] {
    return this.io.http(round) as Completion[];
  }
}
