const SLICE_MS = 3;
/** The longest that new connections put a slice off. */
const MAX_GIVE_WAY_MS = 60;

const waiting: (() => void)[] = [];
let isBusy = false;
let shouldGiveWay = false;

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

/** The wait counts from when the slice is first put off, since a step may leave work for the next turn, such as reads. */
function scheduleSlice(putOffAt?: number): void {
  isBusy = true;
  setImmediate(() => {
    const now = performance.now();
    const since = putOffAt ?? now;
    const isPutOff = shouldGiveWay && now - since < MAX_GIVE_WAY_MS;
    shouldGiveWay = false;
    if (isPutOff) scheduleSlice(since);
    else admitUntil(now + SLICE_MS);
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
