const REPORT_MS = 10_000;

/** Counts what there was no room for. The first drop is reported at once, and those after it in batches. */
export class DropCounter {
  total = 0;
  private reported = 0;
  private pause?: NodeJS.Timeout;

  constructor(private readonly report: (total: number) => void) {}

  add(): void {
    this.total++;
    if (!this.pause) this.flush();
  }

  /** Reports the drops that have not yet been. */
  flush(): void {
    clearTimeout(this.pause);
    this.pause = undefined;
    if (this.reported === this.total) return;
    this.reported = this.total;
    this.report(this.total);
    this.pause = setTimeout(() => this.flush(), REPORT_MS).unref();
  }
}
