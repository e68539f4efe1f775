/** Lets calls through at a rate, with a burst of one second's worth. It starts full. */
export class TokenBucket {
  private tokens = Infinity;
  private filledAt = 0;

  /** Takes one call's token and gives 0, or gives the seconds until there will be one. */
  take(perSecond: number, nowMs: number): number {
    const earned = ((nowMs - this.filledAt) / 1000) * perSecond;
    this.tokens = Math.min(this.tokens + earned, Math.max(1, perSecond));
    this.filledAt = nowMs;
    if (this.tokens < 1) return (1 - this.tokens) / perSecond;
    this.tokens--;
    return 0;
  }
}
