/** Lets loops wait until something may have changed. */
export class Notifier {
  private readonly waiters = new Set<() => void>();

  /** Resolves at the next `notify`, after `ms`, or when `signal` aborts. */
  wait(ms: number, signal?: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      if (signal?.aborted) return resolve();
      const wake = (): void => {
        clearTimeout(timer);
        this.waiters.delete(wake);
        signal?.removeEventListener('abort', wake);
        resolve();
      };
      const timer = setTimeout(wake, ms);
      this.waiters.add(wake);
      signal?.addEventListener('abort', wake);
    });
  }

  /** Whether `condition` held at some `notify` within `ms`. */
  async until(condition: () => boolean, ms: number): Promise<boolean> {
    const deadline = performance.now() + ms;
    while (!condition()) {
      const left = deadline - performance.now();
      if (left <= 0) return false;
      await this.wait(left);
    }
    return true;
  }

  notify(): void {
    for (const wake of [...this.waiters]) wake();
  }
}
