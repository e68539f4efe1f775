import type { StoredDelivery } from '#features/deliveries';
import { dueTimeOf } from '#features/deliveries/domain';

const LONGEST_TIMER_MS = 3_600_000;
const SHARED_PLACES = 4000;
const FEWEST_PLACES = 8;
const MOST_PLACES = 200;

/** How many due deliveries each of so many functions may hold in memory. The rest wait in the read model. */
export function queueSizeAmong(functions: number): number {
  return Math.max(FEWEST_PLACES, Math.min(MOST_PLACES, Math.floor(SHARED_PLACES / functions)));
}

/** What one worker knows of one function's waiting deliveries. */
export class FunctionQueue {
  /** How many of its deliveries hold a thread or need one, and how many wait without one. */
  running = 0;
  parked = 0;
  isFilling = false;
  private ready: StoredDelivery[] = [];
  /** From when the read model has due deliveries that `ready` lacks. */
  private lookAt = Infinity;
  private timer?: NodeJS.Timeout;
  private isContested = false;
  private restarts = 0;

  constructor(
    readonly functionId: string,
    private readonly size: () => number,
    private readonly onDue: (queue: FunctionQueue) => void,
  ) {}

  get next(): StoredDelivery | undefined {
    return this.ready[0];
  }

  get needsFilling(): boolean {
    return !this.next && !this.isFilling && this.lookAt <= Date.now();
  }

  get isUnused(): boolean {
    return !this.next && !this.isFilling && this.running + this.parked === 0 && this.lookAt === Infinity;
  }

  /** Takes in an event of one of its deliveries. With `anyTime`, one that is not yet due is ready too. */
  onEvent(delivery: StoredDelivery, anyTime: boolean): void {
    const known = delivery.version > 1 ? this.ready.findIndex(({ id }) => id === delivery.id) : -1;
    if (known >= 0) this.ready.splice(known, 1);
    if (delivery.state !== 'pending') return;
    const now = Date.now();
    const due = dueTimeOf(delivery, now);
    if (due > now && !anyTime) return this.lookAgainAt(due);
    const hasRoom = this.ready.length < this.size();
    // One whose worker died goes ahead of any backlog.
    if (delivery.attempts > 0 && due <= (this.next?.due_at ?? Infinity)) this.putFirst(delivery);
    else if (hasRoom && !this.isFilling && this.lookAt > now) this.ready.push(delivery);
    else this.lookAgainAt(0);
  }

  /** The oldest, but after a lost race any one, so that workers do not all reach for the same. */
  take(): StoredDelivery | undefined {
    const index = this.isContested ? Math.floor(Math.random() * this.ready.length) : 0;
    this.isContested = false;
    return this.ready.splice(index, 1)[0];
  }

  lostRace(): void {
    this.isContested = true;
  }

  /** `find` gives the first of the function's pending deliveries by due time, and whether there are more. */
  async fill(
    find: () => Promise<{ deliveries: StoredDelivery[]; hasMore: boolean }>,
    anyTime: boolean,
  ): Promise<void> {
    [this.isFilling, this.lookAt] = [true, Infinity];
    const { restarts } = this;
    try {
      const { deliveries, hasMore } = await find();
      if (restarts !== this.restarts) return;
      const now = anyTime ? Infinity : Date.now();
      this.ready.push(...deliveries.filter((delivery) => dueTimeOf(delivery, now) <= now));
      const later = deliveries.find((delivery) => dueTimeOf(delivery, now) > now);
      if (later || hasMore) this.lookAgainAt(later?.due_at ?? 0);
    } finally {
      this.isFilling = false;
    }
  }

  /** Lets go of what it holds, and reads it again when it is next served. */
  reset(): void {
    if (this.next || this.isFilling || this.lookAt < Infinity) this.lookAt = 0;
    this.ready = [];
  }

  /** For when other deliveries may run than it was told of. It also disregards a fill that is under way. */
  restart(): void {
    this.restarts++;
    this.ready = [];
    this.lookAgainAt(0);
  }

  lookAgainAt(time: number): void {
    this.lookAt = Math.min(this.lookAt, time);
    this.arm();
  }

  private putFirst(delivery: StoredDelivery): void {
    this.ready.unshift(delivery);
    if (this.ready.splice(this.size()).length > 0) this.lookAgainAt(0);
  }

  /** A timer may fire early, and does not follow the wall clock. */
  private arm(): void {
    clearTimeout(this.timer);
    const wait = this.lookAt - Date.now();
    if (wait <= 0) this.onDue(this);
    else if (wait < Infinity)
      this.timer = setTimeout(() => this.arm(), Math.min(wait, LONGEST_TIMER_MS)).unref();
  }
}
