import { AnnalError } from '#base/errors';
import { MEMORY_SHARES, MEMORY_USES, type MemoryUse } from './uses';

/** Work up to this size also has an allowance outside the budget, so that large work cannot shut it out. */
export const SMALL_BYTES = 64 * 1024;
const SMALL_SHARE = 1 / 64;

/** Bytes that one piece of work holds, until it releases them. */
export interface Reservation {
  readonly bytes: number;
  /** False, with nothing changed, if there is no room to grow. Shrinking always works. */
  tryResize(bytes: number): boolean;
  /** For memory that is already taken, whether or not there is room. */
  resize(bytes: number): void;
  /** May be called more than once. */
  release(): void;
}

interface Waiter {
  bytes: number;
  admit(reservation: Reservation): void;
}

interface Account {
  readonly limit: number;
  readonly waiters: Set<Waiter>;
  held: number;
  /** The part of `held` that is in small reservations. */
  small: number;
  refusals: number;
}

function outOfMemory(work: string): AnnalError {
  return new AnnalError(
    'OVERLOADED',
    `This process has no memory to spare for ${work}. Try again shortly, or raise ANNAL_MEMORY_BUDGET.`,
  );
}

const smallPart = (bytes: number): number => (bytes <= SMALL_BYTES ? bytes : 0);

/**
 * All the memory that one process may spend on work in flight and on caches. A use that holds only small
 * reservations is always given one of any size, so work that is larger than the budget still runs, alone.
 */
export class MemoryBudget {
  private readonly accounts: Record<MemoryUse, Account>;
  private readonly reclaimers: ((bytes: number) => void)[] = [];
  private readonly releaseListeners: (() => void)[] = [];
  private total = 0;
  private waiting = 0;
  private isWakeDue = false;

  constructor(readonly limit: number) {
    const accountFor = (use: MemoryUse): [MemoryUse, Account] => [
      use,
      { limit: limit * MEMORY_SHARES[use], waiters: new Set(), held: 0, small: 0, refusals: 0 },
    ];
    this.accounts = Object.fromEntries(MEMORY_USES.map(accountFor)) as Record<MemoryUse, Account>;
  }

  get free(): number {
    return this.limit - this.total;
  }

  usage(use: MemoryUse): { limit: number; held: number; waiting: number; refusals: number } {
    const { limit, held, waiters, refusals } = this.accounts[use];
    return { limit, held, waiting: waiters.size, refusals };
  }

  /** A cache's way to give memory back. `reclaim` is told how many bytes are wanted, and frees what it can at once. */
  onPressure(reclaim: (bytes: number) => void): void {
    this.reclaimers.push(reclaim);
  }

  /** For work that waits in a queue of its own. `listener` is called soon after anything large is released. */
  onRelease(listener: () => void): void {
    this.releaseListeners.push(listener);
  }

  /** For memory that is already taken, whether or not there is room. */
  charge(use: MemoryUse, bytes: number): Reservation {
    const reservation = new AccountEntry(this, use);
    reservation.resize(bytes);
    return reservation;
  }

  tryReserve(use: MemoryUse, bytes: number): Reservation | undefined {
    const isJumpingQueue = bytes > SMALL_BYTES && this.accounts[use].waiters.size > 0;
    return !isJumpingQueue && this.hasRoom(use, 0, bytes) ? this.charge(use, bytes) : undefined;
  }

  /** Waits its turn for up to `waitMs`, and then throws OVERLOADED. `work` completes "no memory to spare for …". */
  reserve(use: MemoryUse, bytes: number, work: string, waitMs: number): Promise<Reservation> {
    const reservation = this.tryReserve(use, bytes);
    if (reservation) return Promise.resolve(reservation);
    const { waiters } = this.accounts[use];
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        clearTimeout(timer);
        waiters.delete(waiter);
        this.waiting--;
      };
      const timer = setTimeout(() => {
        leave();
        reject(this.refuse(use, work));
        this.wakeSoon();
      }, waitMs);
      const waiter: Waiter = {
        bytes,
        admit(admitted) {
          leave();
          resolve(admitted);
        },
      };
      waiters.add(waiter);
      this.waiting++;
    });
  }

  /** Counts a refusal, and gives the error to throw for it. */
  refuse(use: MemoryUse, work: string): AnnalError {
    this.accounts[use].refusals++;
    return outOfMemory(work);
  }

  /** Whether a reservation of `from` bytes may grow to `to`. Caches are asked to make room if that would help. */
  hasRoom(use: MemoryUse, from: number, to: number): boolean {
    const { limit, held, small } = this.accounts[use];
    const more = to - from;
    if (more <= 0 || (to <= SMALL_BYTES && small + more <= this.limit * SMALL_SHARE)) return true;
    const isAlone = to > SMALL_BYTES && held - small === from - smallPart(from);
    if (!isAlone && held + more > limit) return false;
    for (const reclaim of this.reclaimers) if (more > this.free) reclaim(more - this.free);
    return isAlone || more <= this.free;
  }

  /** Only reservations call this. */
  move(use: MemoryUse, from: number, to: number): void {
    const account = this.accounts[use];
    account.held += to - from;
    account.small += smallPart(to) - smallPart(from);
    this.total += to - from;
    if (to < from && (this.waiting > 0 || from > SMALL_BYTES)) this.wakeSoon();
  }

  /** Later, so that whoever releases is never called back in the middle of its own work. */
  private wakeSoon(): void {
    if (this.isWakeDue) return;
    this.isWakeDue = true;
    queueMicrotask(() => {
      this.isWakeDue = false;
      for (const use of MEMORY_USES) {
        for (const waiter of this.accounts[use].waiters) {
          if (!this.hasRoom(use, 0, waiter.bytes)) break;
          waiter.admit(this.charge(use, waiter.bytes));
        }
      }
      for (const listener of this.releaseListeners) listener();
    });
  }
}

class AccountEntry implements Reservation {
  bytes = 0;

  constructor(
    private readonly budget: MemoryBudget,
    private readonly use: MemoryUse,
  ) {}

  tryResize(bytes: number): boolean {
    if (!this.budget.hasRoom(this.use, this.bytes, bytes)) return false;
    this.resize(bytes);
    return true;
  }

  resize(bytes: number): void {
    this.budget.move(this.use, this.bytes, bytes);
    this.bytes = bytes;
  }

  release(): void {
    this.resize(0);
  }
}
