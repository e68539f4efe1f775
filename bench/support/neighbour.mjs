// A thread that calls one small function at a steady rate, apart from the thread that makes the load.
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { Pool } from 'undici';

const EVERY_MS = 10;

/** Gives `stop`, which resolves with `{calls, failed, p50, p99}`. A failed call counts as endlessly slow. */
export async function startNeighbour(target, guest) {
  const thread = new Worker(new URL(import.meta.url), { workerData: { target, guest } });
  await once(thread, 'message');
  return async function stop() {
    thread.postMessage('stop');
    const [times] = await once(thread, 'message');
    await thread.terminate();
    times.sort((a, b) => a - b);
    const failed = times.filter((time) => time === Infinity).length;
    const at = (share) => times[Math.ceil(times.length * share) - 1];
    return { calls: times.length, failed, p50: at(0.5), p99: at(0.99) };
  };
}

async function callSteadily({ target, guest }) {
  const { origin, pathname } = new URL(target.url);
  const pool = new Pool(origin);
  async function timedCall() {
    const began = performance.now();
    try {
      const reply = await pool.request({
        path: pathname,
        method: 'POST',
        headers: target.headers,
        body: guest.input,
      });
      return (await reply.body.text()) === guest.expected ? performance.now() - began : Infinity;
    } catch {
      return Infinity;
    }
  }
  for (let warmUp = 0; warmUp < 50; warmUp++) await timedCall();
  const calls = [];
  // It does not wait for one call before the next, so a stall counts against every call that falls in it.
  const timer = setInterval(() => calls.push(timedCall()), EVERY_MS);
  parentPort.postMessage('started');
  await once(parentPort, 'message');
  clearInterval(timer);
  parentPort.postMessage(await Promise.all(calls));
}

if (!isMainThread) await callSteadily(workerData);
