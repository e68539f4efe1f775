import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

type Collector = (options?: { type: 'minor' }) => void;
let collector: Collector | undefined;

/** Frees this thread's unused memories and modules before it returns. The engine alone may wait for minutes. */
export function collectGarbage(): void {
  // The flag belongs to the process, so another thread may clear it in between. Left on, it slows the start of threads.
  while (!collector) {
    setFlagsFromString('--expose-gc');
    collector = runInNewContext('globalThis.gc') as Collector | undefined;
    setFlagsFromString('--no-expose-gc');
  }
  collector();
  // Buffers are freed in the background, and the next collection waits for that.
  collector({ type: 'minor' });
}
