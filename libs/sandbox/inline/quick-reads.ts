import { MAX_HOST_BYTES } from '../binary/fuel';
import { withAnswer } from '../host/journal';
import type { Pause } from '../host/parking-host';
import type { HttpAnswer } from '../outbound/exchange';
import { internalUrlOf, sendInternal } from '../outbound/internal';
import type { Call, Program } from '../types';

/** Each read costs a call one more run from its start. */
export const MAX_READS = 4;
/** Nothing here counts memory or watches a time-out, so only so many calls may wait, and only briefly. */
const MAX_WAITING = 64;
const MAX_WAIT_MS = 50;

/** Makes the reads that inline calls stop for. A read has no effect, so the pool can still run such a call afresh. */
export class QuickReads {
  private waiting = 0;

  /** The journal that leads the guest past its read. Undefined, now or later, if the pool must run the call. */
  make(program: Program, { internal }: Call, pause: Pause): Promise<Uint8Array | undefined> | undefined {
    const { wait } = pause;
    // A limit that is set counts calls that wait, and only the pool counts.
    if (wait.kind !== 'request' || program.maxConcurrency !== undefined || this.waiting >= MAX_WAITING)
      return undefined;
    const { request } = wait;
    if ('send' in request) return undefined;
    const url = internalUrlOf(request, program.allowedHosts);
    if (!url || !internal?.isQuickRead(request.method, url) || pause.journal.length > MAX_HOST_BYTES)
      return undefined;
    const journal = Buffer.from(pause.journal);
    this.waiting++;
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, MAX_WAIT_MS, undefined);
      void sendInternal(internal, request, url).answer.then((answer) => {
        this.waiting--;
        clearTimeout(timer);
        resolve(isSmall(answer) ? withAnswer(journal, answer) : undefined);
      });
    });
  }
}

function isSmall(answer: HttpAnswer): boolean {
  return 'error' in answer || answer.body.length <= MAX_HOST_BYTES;
}
