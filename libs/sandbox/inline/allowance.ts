/** What a call may cost on average. A longer one is better run beside this thread than on it. */
const CALL_SHARE_MS = 0.05;
/** A call that comes alone keeps no other waiting, so it may cost as much as the gap before it, up to this. */
const LONE_CALL_MS = 0.25;
/** New code is slow until the engine has optimised it, so the first calls may cost more. */
const WARM_UP = { calls: 5000, shareMs: 0.25 };
/** Of the time that passes: what a program may use beyond that, and so all that one which never finishes can waste. */
const TIME_SHARE = 1 / 200;
const MAX_CREDIT_MS = 10;
/** A call that took longer has met a collection, or the thread has lost its core. */
const MAX_COST_MS = 2;

/** How much of this thread's time one program may still use. Times are in milliseconds. */
export class Allowance {
  private creditMs = MAX_CREDIT_MS;
  private finishedCalls = 0;

  constructor(private updatedAt: number) {}

  admits(time: number): boolean {
    this.creditMs = Math.min(MAX_CREDIT_MS, this.creditMs + (time - this.updatedAt) * TIME_SHARE);
    this.updatedAt = time;
    return this.creditMs > 0;
  }

  /** `gapMs` is how long the thread had gone without an inline call. A call that was handed over earns nothing. */
  spend(elapsedMs: number, hasFinished: boolean, gapMs: number): void {
    this.creditMs -= Math.min(elapsedMs, MAX_COST_MS);
    if (!hasFinished) return;
    this.finishedCalls++;
    const shareMs = this.finishedCalls <= WARM_UP.calls ? WARM_UP.shareMs : CALL_SHARE_MS;
    this.creditMs += Math.max(shareMs, Math.min(elapsedMs, gapMs, LONE_CALL_MS));
  }
}
