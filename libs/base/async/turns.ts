const SLICE_MS = 3;
/** A slice is put off for this many times as long as the last one took, or as a whole slice if that is longer. */
const MAX_GIVE_WAY = 4;

const waiting: (() => void)[] = [];
let isBusy = false;
let shouldGiveWay = false;
let giveWayUntil = 0;

function admitUntil(deadline: number): void {
  const next = performance.now() < deadline ? waiting.shift() : undefined;
  if (next) {
    next();
    // A tick queued from a microtask runs after all microtasks, which is to say after the admitted step.
    queueMicrotask(() => process.nextTick(admitUntil, deadline));
    return;
  }
  const now = performance.now();
  giveWayUntil = now + MAX_GIVE_WAY * Math.max(SLICE_MS, now - (deadline - SLICE_MS));
  isBusy = false;
  if (waiting.length > 0) scheduleSlice();
}

function scheduleSlice(): void {
  isBusy = true;
  setImmediate(() => {
    const isPutOff = shouldGiveWay && performance.now() < giveWayUntil;
    shouldGiveWay = false;
    if (isPutOff) scheduleSlice();
    else admitUntil(performance.now() + SLICE_MS);
  });
}

/**
 * Keeps long work out of this turn of the event loop. Node accepts one connection in each turn, so a burst of them
 * would otherwise wait for a slice each.
 */
export function giveWay(): void {
  shouldGiveWay = true;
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
