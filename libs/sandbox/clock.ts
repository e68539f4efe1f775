import { performance } from 'node:perf_hooks';

const origin = Number(process.hrtime.bigint()) / 1e6 - performance.now();

/** Monotonic milliseconds that mean the same on every thread. */
export function now(): number {
  return origin + performance.now();
}
