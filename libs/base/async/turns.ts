const SLICE_MS = 3;

const waiting: (() => void)[] = [];
let isBusy = false;

function admitUntil(deadline: number): void {
  const next = performance.now() < deadline ? waiting.shift() : undefined;
  if (next) {
    next();
    // A tick queued from a microtask runs after all microtasks, which is to say after the admitted step.
    queueMicrotask(() => process.nextTick(admitUntil, deadline));
    return;
  }
  isBusy = false;
  if (waiting.length > 0) scheduleSlice();
}

function scheduleSlice(): void {
  isBusy = true;
  setImmediate(() => admitUntil(performance.now() + SLICE_MS));
}

/**
 * Long work awaits this before each of its steps. All such work shares a few milliseconds of each turn of the
 * event loop, so the thread stays free for requests however many jobs run at once.
 */
export function takeTurn(): Promise<void> {
  return new Promise((resolve) => {
    waiting.push(resolve);
    if (!isBusy) scheduleSlice();
  });
}
