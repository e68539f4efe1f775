import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import type { Piscina } from 'piscina';
import type { MemoryBudget, Reservation } from '#base/memory';
import { unpackRefusal } from './refusals';
import { type Job, restoreBuffers, type Task } from './task';

const MAX_THREADS = 4;
const IDLE_MS = 10_000;
/** What a thread takes with its code loaded. */
const THREAD_BYTES = 16 * 1024 * 1024;
/** Parsed JSON can take this many times the size of its text. */
const WEIGHT = 24;

/** Threads for work that would hold up requests. They start when first needed, and end when idle. */
export class WorkThreads {
  private readonly maxThreads = Math.min(MAX_THREADS, Math.max(1, Math.floor(availableParallelism() / 2)));
  private readonly held: Reservation;
  /** The sizes of the jobs that are running or waiting, oldest first. */
  private readonly jobs = new Set<{ bytes: number }>();
  private threads = 0;
  private pool?: Promise<Piscina<Job, unknown>>;

  constructor(memory: MemoryBudget) {
    this.held = memory.charge('work_threads', 0);
  }

  /** `bytes` is the size of the input. Jobs wait without limit, so the caller must count it on the budget. */
  async run<Args extends unknown[], Result>(
    task: Task<Args, Result>,
    bytes: number,
    ...args: Args
  ): Promise<Result> {
    if (bytes <= task.inlineBytes) return task.run(...args);
    const pool = await (this.pool ??= this.start());
    const job = { bytes };
    this.jobs.add(job);
    this.account();
    try {
      return restoreBuffers((await pool.run({ file: task.file, name: task.run.name, args })) as Result);
    } catch (error) {
      throw unpackRefusal(error as Error);
    } finally {
      this.jobs.delete(job);
      this.account();
    }
  }

  async close(): Promise<void> {
    await (await this.pool)?.destroy();
  }

  private async start(): Promise<Piscina<Job, unknown>> {
    const { Piscina } = await import('piscina');
    const pool = new Piscina<Job, unknown>({
      filename: join(__dirname, 'work-thread.js'),
      name: 'runJob',
      minThreads: 0,
      maxThreads: this.maxThreads,
      idleTimeout: IDLE_MS,
      // A thread that blocks while it waits would never collect the garbage of its last job.
      atomics: 'disabled',
      recordTiming: false,
      env: {},
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: 8 },
    });
    const count = (change: number) => (): void => {
      this.threads += change;
      this.account();
    };
    pool.on('workerCreate', count(1)).on('workerDestroy', count(-1));
    // Only a thread with no job reports here, and the next job starts another.
    pool.on('error', () => undefined);
    return pool;
  }

  private account(): void {
    const running = [...this.jobs].slice(0, this.maxThreads).reduce((sum, { bytes }) => sum + bytes, 0);
    this.held.resize(this.threads * THREAD_BYTES + running * WEIGHT);
  }
}
