import type { IncomingMessage } from 'node:http';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { takeTurn } from '#base/async';
import { freeNow } from '#base/memory';
import { MIB } from './body';

// Node reads up to 2 MiB from every socket in one turn of the event loop, so a few hundred uploads would hold the
// thread for a second. Here they share one allowance for each turn.

const BYTES_PER_TURN = 2 * MIB;
const RESUMED_PER_TURN = 4;

const paused = new Set<IncomingMessage>();
let taken = 0;
let isResuming = false;

async function resumeInTurns(): Promise<void> {
  isResuming = true;
  do {
    await takeTurn();
    let resumed = 0;
    for (const request of paused) {
      paused.delete(request);
      request.resume();
      if (++resumed === RESUMED_PER_TURN) break;
    }
    taken = 0;
    await nextTurn();
  } while (paused.size > 0 || taken > 0);
  isResuming = false;
}

/** Call it for each chunk of a large body. */
export function paceUpload(request: IncomingMessage, bytes: number): void {
  if (!isResuming) void resumeInTurns();
  taken += bytes;
  if (taken <= BYTES_PER_TURN) return;
  paused.add(request);
  request.pause();
}

/** Reads the rest of a refused body and drops it, since many clients hear no answer until they have sent it all. */
export function discardBody(request: IncomingMessage): void {
  if (request.listenerCount('data') > 0) return;
  const drop = (chunk: Buffer): void => {
    paceUpload(request, chunk.length);
    freeNow(chunk);
  };
  request.on('data', drop).resume();
}
