import { availableParallelism } from 'node:os';
import { now } from '../clock';
import type { Ledger, ThreadNeed } from './ledger';
import { Thread, type ThreadOwner } from './thread';

const IDLE_MS = 10_000;
/** When memory is short. */
const BRIEF_IDLE_MS = 500;
/** A call that has computed for less than this, times the threads that compute, may only be short of a core. */
const STUCK_MS = 50;
const CORES = availableParallelism();

/** Starts and ends the pool's threads. */
export class Threads {
  readonly all: Thread[] = [];
  private readonly ending = new Set<Promise<void>>();
  private idleTimer?: NodeJS.Timeout;

  constructor(
    private readonly owner: ThreadOwner,
    private readonly ledger: Ledger,
  ) {}

  get busy(): number {
    return this.all.filter(({ jobs }) => jobs.length > 0).length;
  }

  get waiting(): number {
    return this.all.filter(({ isBlocked }) => isBlocked).length;
  }

  start(): void {
    const thread = new Thread(this.owner);
    this.all.push(thread);
    this.ledger.add(thread);
    this.idleTimer ??= setInterval(() => this.endIdle(IDLE_MS), IDLE_MS / 2).unref();
  }

  /** More threads than cores help only while others are held up. `responsive` counts those that are not. */
  grow(needs: () => ThreadNeed[], responsive: number, maxCount: number): void {
    if (responsive >= CORES) return;
    const starting = this.all.filter(({ isOnline }) => !isOnline).length;
    // Beyond the cores, a thread would bring a function that has one nothing but warm-up and memory.
    const idleCores = CORES - responsive - this.computing;
    // Where calls block their threads, the new ones will soon be blocked too.
    const doCallsBlock = this.all.some(({ isBlocked, awaitsMemory }) => isBlocked && !awaitsMemory);
    const useful = doCallsBlock ? 2 * idleCores : idleCores;
    const isUseful = (need: ThreadNeed, index: number): boolean => need !== 'another' || index < useful;
    const wanted = needs().filter(isUseful);
    for (const need of wanted.slice(starting, 2 * CORES - responsive)) {
      if (this.all.length < maxCount && this.ledger.hasRoomForThread(need)) this.start();
    }
  }

  end(thread: Thread): void {
    this.all.splice(this.all.indexOf(thread), 1);
    const ending = thread.end().finally(() => {
      this.ending.delete(ending);
      this.ledger.remove(thread);
    });
    this.ending.add(ending);
  }

  giveWay(): void {
    this.endIdle(BRIEF_IDLE_MS, 1);
  }

  async close(): Promise<void> {
    clearInterval(this.idleTimer);
    for (const thread of [...this.all]) this.end(thread);
    await Promise.all(this.ending);
  }

  /** Threads that are slow, but neither blocked nor stuck. Also those that wait for memory, which more threads cannot bring. */
  private get computing(): number {
    // Otherwise threads that slow each other down would seem stuck, and bring yet more.
    const since = now() - STUCK_MS * Math.max(1, this.busy - this.waiting);
    return this.all.filter(
      ({ isSlow, isBlocked, awaitsMemory, startedAt = 0 }) =>
        awaitsMemory || (isSlow && !isBlocked && startedAt > since),
    ).length;
  }

  /** The first thread stays, and so do the first `spared` idle ones. */
  private endIdle(idleMs: number, spared = 0): void {
    for (const thread of this.all.filter(({ jobs }) => jobs.length === 0).slice(spared)) {
      if (thread !== this.all[0] && now() - thread.idleSince > idleMs) this.end(thread);
    }
  }
}
