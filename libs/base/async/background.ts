import { setMaxListeners } from 'node:events';
import { backOff, sleep } from './timing';

const FIRST_RETRY_MS = 50;
const LONGEST_RETRY_MS = 1000;

/** Long-running work that outlives failures, and stops together. */
export class BackgroundTasks {
  private readonly stopping = new AbortController();
  private readonly loops: Promise<void>[] = [];

  /** `report` hears the first failure of each outage, so that a store that is down does not flood the log. */
  constructor(private readonly report: (task: string, error: unknown) => void) {
    setMaxListeners(0, this.stopping.signal);
  }

  /** Runs `work` again `pauseMs` after it returns, and with back-off after it throws, until `stop`. */
  repeat(task: string, pauseMs: number, work: (signal: AbortSignal) => Promise<void>): void {
    this.loops.push(this.loop(task, pauseMs, work));
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await Promise.all(this.loops);
  }

  private async loop(
    task: string,
    pauseMs: number,
    work: (signal: AbortSignal) => Promise<void>,
  ): Promise<void> {
    const { signal } = this.stopping;
    let failures = 0;
    while (!signal.aborted) {
      const began = performance.now();
      try {
        await work(signal);
        failures = 0;
        await sleep(pauseMs, signal);
      } catch (error) {
        if (signal.aborted) return;
        const ranWellFirst = performance.now() - began > 30_000;
        if (ranWellFirst) failures = 0;
        if (failures === 0) this.report(task, error);
        await sleep(backOff(failures++, FIRST_RETRY_MS, LONGEST_RETRY_MS), signal);
      }
    }
  }
}
