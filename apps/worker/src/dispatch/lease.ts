import { backOff, sleep } from '#base/async';
import { codeOf } from '#base/errors';
import { type DeliveryLog, eventOf, type StoredDelivery } from '#features/deliveries';
import {
  acceptsLateSuccess,
  claim,
  type Delivery,
  LEASE_MS,
  renew,
  type Transition,
} from '#features/deliveries/domain';

const RENEW_MS = LEASE_MS / 4;
const SHORT_LEASES = 100;
const MS_PER_LEASE = 5;
/** How often a process that is stopping tries a log that does not answer. */
const TRIES_AT_SHUTDOWN = 3;

/** A worker that holds many deliveries takes longer leases, so that it renews at most about 200 a second. */
export function leaseMsAmong(deliveries: number): number {
  return LEASE_MS + Math.max(0, deliveries - SHORT_LEASES) * MS_PER_LEASE;
}

/** One worker's hold on one delivery, from its claim to its outcome. */
export class Lease {
  private readonly loss = new AbortController();
  private renewal?: NodeJS.Timeout;
  private expiry?: NodeJS.Timeout;
  private renewing?: Promise<void>;
  private isEnding = false;

  constructor(
    private delivery: StoredDelivery,
    private readonly deliveries: DeliveryLog,
    private readonly stopping: AbortSignal,
    private readonly lengthMs: () => number,
  ) {}

  /** Aborts once another worker may be running the delivery. */
  get lost(): AbortSignal {
    return this.loss.signal;
  }

  /** False if something else happened to the delivery first. */
  async claim(): Promise<boolean> {
    const isWon = await this.append(claim(this.delivery, Date.now(), this.lengthMs()));
    if (isWon) this.keep();
    return isWon;
  }

  /** False if the outcome came too late to be stored. */
  async end(decide: (running: Delivery) => Transition): Promise<boolean> {
    this.isEnding = true;
    clearTimeout(this.renewal);
    clearTimeout(this.expiry);
    await this.renewing;
    const ending = decide(this.delivery);
    if (await this.append(ending)) return true;
    if (ending.delivery.state !== 'succeeded') return false;
    // The lease ran out first, but a late success still saves a second run.
    const standing = await this.deliveries.change(this.delivery, (latest) =>
      acceptsLateSuccess(latest, this.delivery.attempts) ? eventOf(ending) : undefined,
    );
    return standing?.invocation_ids.at(-1) === ending.delivery.invocation_ids.at(-1);
  }

  private keep(): void {
    clearTimeout(this.expiry);
    if (this.isEnding) return;
    const left = (this.delivery.due_at ?? 0) - Date.now();
    if (left <= 0) return this.lose();
    this.expiry = setTimeout(() => this.lose(), left);
    this.renewal = setTimeout(() => void (this.renewing = this.renew()), left - (LEASE_MS - RENEW_MS));
  }

  private async renew(): Promise<void> {
    const isKept = await this.append(renew(this.delivery, Date.now(), this.lengthMs())).catch(() => false);
    if (isKept) this.keep();
    else this.lose();
  }

  private lose(): void {
    this.loss.abort(new Error('The lease was lost'));
  }

  /** An append that timed out may have happened, so the very same event is sent until the log answers. */
  private async append(transition: Transition): Promise<boolean> {
    const event = eventOf(transition);
    for (let failures = 0; ; failures++) {
      try {
        const next = await this.deliveries.advance(this.delivery, event);
        this.delivery = next ?? this.delivery;
        return !!next;
      } catch (error) {
        const givesUp = this.stopping.aborted && failures >= TRIES_AT_SHUTDOWN;
        if (codeOf(error) !== 'STORE_UNAVAILABLE' || givesUp) throw error;
        await sleep(backOff(failures, 50, 1000));
      }
    }
  }
}
