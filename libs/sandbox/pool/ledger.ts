import type { MemoryBudget, Reservation } from '#base/memory';
import { now } from '../clock';
import { chooseGrants, type Holder } from '../domain/memory-grants';
import { Claim, Gauge } from './memory-gauges';
import type { Thread } from './thread';

const MIB = 1024 * 1024;
/** Measured: what a thread takes before it has run anything. */
const THREAD_BYTES = 10 * MIB;
/** So many may start under any budget. */
const MIN_THREADS = 4;
/** Of the guests' limit: what functions that have a thread leave for those that have none. */
const NEWCOMERS_SHARE = 1 / 5;
/** Of the guests' limit: what the threads together may use without asking. */
const ALLOWANCE_SHARE = 1 / 4;
const MIN_ALLOWANCE_BYTES = 4 * MIB;
const MAX_ALLOWANCE_BYTES = 256 * MIB;
/** Of the modules' limit. An instance saves far less time than a module of its size. */
const KEPT_SHARE = 1 / 8;
/** On one thread: room for a few Python components, each with its memory and a copy of it. */
const MAX_KEPT_BYTES = 128 * MIB;
/** Under pressure, the busiest small guests stay quick. */
const MIN_KEPT_BYTES = 4 * MIB;

/** Whom a new thread is for: a function that has one, one that has none, or one that also has proved quick. */
export type ThreadNeed = 'another' | 'first' | 'quick';

/** Charges the threads' memory to the budget, and decides which calls may grow. */
export class Ledger {
  /** Also those that are ending, whose memory is not free yet. */
  private readonly threads = new Set<Thread>();
  /** When each waiting thread asked, oldest first. */
  private readonly askedAt = new Map<Thread, number>();
  private readonly guests: Reservation;
  private readonly kept: Reservation;
  private readonly limit: number;
  private readonly keptLimit: number;

  /** `onShortage` is called when guests have taken room that the module cache must give up. */
  constructor(
    private readonly budget: MemoryBudget,
    private readonly onShortage: () => void,
  ) {
    this.guests = budget.charge('guests', 0);
    this.kept = budget.charge('modules', 0);
    this.limit = budget.usage('guests').limit;
    this.keptLimit = budget.usage('modules').limit * KEPT_SHARE;
  }

  get isShort(): boolean {
    return this.askedAt.size > 0 || this.budget.free < 0;
  }

  add(thread: Thread): void {
    this.threads.add(thread);
    this.settle();
  }

  remove(thread: Thread): void {
    this.threads.delete(thread);
    this.askedAt.delete(thread);
    this.settle();
  }

  /** Since when the thread's call has been waiting for memory, if it is. */
  waitingSince(thread: Thread): number | undefined {
    return this.askedAt.get(thread);
  }

  /** Counts a refusal, and gives its message. */
  refuse(work: string): string {
    return this.budget.refuse('guests', work).message;
  }

  hasRoomForThread(need: ThreadNeed): boolean {
    const { limit, spare } = this;
    if (this.threads.size < MIN_THREADS) return true;
    if (need === 'another') return spare >= THREAD_BYTES + limit * NEWCOMERS_SHARE;
    // One large call may have taken all that is spare.
    const ceiling = need === 'first' ? limit / 2 : Math.max(limit, MIN_THREADS * THREAD_BYTES) + THREAD_BYTES;
    return spare >= THREAD_BYTES || this.threads.size * THREAD_BYTES < ceiling;
  }

  /** Reads every thread's gauges, grants what may be granted, and sets the threads' limits. */
  settle(): void {
    const holders = new Map<Thread, Holder>();
    let [threadBytes, held, kept] = [0, 0, 0];
    for (const thread of this.threads) {
      const holder = this.read(thread);
      holders.set(thread, holder);
      held += holder.held;
      threadBytes += THREAD_BYTES + thread.buffers.bytes;
      kept += thread.gauges.get(Gauge.kept);
    }
    this.guests.resize(threadBytes + held);
    this.kept.resize(kept);
    if (this.askedAt.size > 0) this.grant(holders, threadBytes);
    if (this.budget.free < 0) this.onShortage();
    this.setLimits();
  }

  /** What guests may still take. Caches count as free, since they give way. */
  private get spare(): number {
    const { budget } = this;
    return Math.min(this.limit - this.guests.bytes, budget.free + budget.usage('modules').held);
  }

  private read(thread: Thread): Holder {
    const { gauges } = thread;
    const { claim } = gauges;
    const isAsking = (claim === Claim.asking || claim === Claim.askingMore) && !thread.isEnded;
    if (!isAsking) this.askedAt.delete(thread);
    else if (!this.askedAt.has(thread)) this.askedAt.set(thread, now());
    const granted = claim === Claim.holding ? gauges.get(Gauge.wanted) : 0;
    return {
      held: Math.max(gauges.get(Gauge.used), granted),
      hasGrant: claim === Claim.holding || claim === Claim.askingMore,
    };
  }

  private grant(holders: Map<Thread, Holder>, threadBytes: number): void {
    const requests = [...this.askedAt].map(([thread, since]) => ({
      thread,
      since,
      holder: holders.get(thread) as Holder,
      bytes: thread.gauges.get(Gauge.wanted),
    }));
    const room = { limit: this.limit, spare: this.spare, threadBytes };
    for (const { thread, since, holder, bytes } of chooseGrants(requests, [...holders.values()], room)) {
      const [job] = thread.jobs;
      if (job) job.memoryWaitMs += now() - since;
      this.askedAt.delete(thread);
      this.guests.resize(this.guests.bytes + bytes - holder.held);
      thread.gauges.grant();
    }
  }

  private setLimits(): void {
    const share = this.askedAt.size > 0 ? 0 : (this.limit * ALLOWANCE_SHARE) / this.threads.size;
    const allowance = Math.max(MIN_ALLOWANCE_BYTES, Math.min(share, this.spare, MAX_ALLOWANCE_BYTES));
    // The first threads get the most calls, so they choose first.
    let keepable = Math.max(MIN_KEPT_BYTES, Math.min(this.keptLimit, this.kept.bytes + this.budget.free));
    for (const { gauges } of this.threads) {
      gauges.set(Gauge.allowance, allowance);
      gauges.set(Gauge.keepLimit, Math.min(keepable, MAX_KEPT_BYTES));
      keepable = Math.max(0, keepable - gauges.get(Gauge.kept));
    }
  }
}
