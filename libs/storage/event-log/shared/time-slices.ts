const SLICE_MS = 5;
const TURNS_PER_SLICE = 64;

/** Lets any number of tasks use the thread in order, and gives it back to requests every few milliseconds. */
export class TimeSlices {
  private readonly waiting: (() => void)[] = [];
  private isScheduled = false;

  /** What the caller does next, until it waits for I/O or a timer, counts against the slice. */
  turn(): Promise<void> {
    return new Promise((resolve) => {
      this.waiting.push(resolve);
      this.schedule();
    });
  }

  /** Node runs promise callbacks between two immediates, so each one sees the time that the last turn took. */
  private schedule(): void {
    if (this.isScheduled || this.waiting.length === 0) return;
    this.isScheduled = true;
    const turns = Math.min(this.waiting.length, TURNS_PER_SLICE);
    let deadline = Infinity;
    for (let turn = 1; turn <= turns; turn++) {
      setImmediate(() => {
        if (performance.now() < deadline) this.waiting.shift()?.();
        if (turn === 1) deadline = performance.now() + SLICE_MS;
        if (turn < turns) return;
        const overrun = performance.now() - deadline;
        // Node accepts one connection in each pass of its loop, so after a long slice requests need several.
        if (overrun > SLICE_MS) setTimeout(() => this.endSlice(), overrun);
        else this.endSlice();
      });
    }
  }

  private endSlice(): void {
    this.isScheduled = false;
    this.schedule();
  }
}
