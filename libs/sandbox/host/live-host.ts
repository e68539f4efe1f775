import { randomFillSync } from 'node:crypto';
import { now } from '../clock';
import type { HttpAnswer, HttpRequest } from '../outbound/exchange';
import type { Host } from './host';

/** The operations that block a guest's thread. */
export interface BlockingIo {
  pause(milliseconds: number): void;
  http(request: HttpRequest): HttpAnswer;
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
    return this.io.http(request);
  }
}
