// Loaded ahead of Annal. On SIGUSR2 it writes the longest that its HTTP thread has worked without a break, and starts again.
const { readFileSync, writeFileSync } = require('node:fs');
const { isMainThread } = require('node:worker_threads');

/** Time that the thread spent waiting for a core, which on a shared machine is not of Annal's making. */
const waitedMs = () => Number(readFileSync('/proc/thread-self/schedstat', 'latin1').split(' ')[1]) / 1e6;

if (isMainThread) {
  const TICK_MS = 5;
  let longest = 0;
  let last = performance.now() - waitedMs();
  setInterval(() => {
    const now = performance.now() - waitedMs();
    longest = Math.max(longest, now - last - TICK_MS);
    last = now;
  }, TICK_MS).unref();
  process.on('SIGUSR2', () => {
    writeFileSync(process.env.STALL_FILE, String(longest));
    longest = 0;
  });
}
