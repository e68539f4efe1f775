type Callback = (...values: unknown[]) => void;

interface Timer {
  id: number;
  dueAt: number;
  /** Only for an interval. */
  everyMs?: number;
  run(): void;
}

const MAX_DELAY_MS = 2 ** 31 - 1;
/** Milliseconds since the call began. */
export const now = performance.now.bind(performance);

/** The last is due first. */
const queue: Timer[] = [];
let count = 0;

function enqueue(timer: Timer): void {
  let [low, high] = [0, queue.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((queue[middle] as Timer).dueAt > timer.dueAt) low = middle + 1;
    else high = middle;
  }
  queue.splice(low, 0, timer);
}

function schedule(callback: Callback, delay: unknown, values: unknown[], repeats: boolean): number {
  if (typeof callback !== 'function') throw new TypeError('A timer needs a function to call.');
  const delayMs = Math.min(MAX_DELAY_MS, Math.max(0, Number(delay) || 0));
  const everyMs = repeats ? Math.max(1, delayMs) : undefined;
  enqueue({ id: ++count, dueAt: now() + delayMs, everyMs, run: () => callback(...values) });
  return count;
}

export function setTimeout(callback: Callback, delay?: number, ...values: unknown[]): number {
  return schedule(callback, delay, values, false);
}

export function setInterval(callback: Callback, delay?: number, ...values: unknown[]): number {
  return schedule(callback, delay, values, true);
}

export function clearTimeout(id: unknown): void {
  const index = queue.findIndex((timer) => timer.id === id);
  if (index >= 0) queue.splice(index, 1);
}

/** Undefined if there is no timer. */
export function msUntilTimer(): number | undefined {
  const next = queue.at(-1);
  return next && next.dueAt - now();
}

export function runNextTimer(): void {
  const timer = queue.pop();
  if (timer?.everyMs) enqueue({ ...timer, dueAt: now() + timer.everyMs });
  timer?.run();
}
