import type { MemoryBudget, Reservation } from '#base/memory';
import type { Job } from './job';

/** Of the limit: new calls leave the rest to those that have started. */
const NEW_CALLS_SHARE = 1 / 2;
/** Of the limit: what replies may take however full the whole budget is. */
const ASSURED_SHARE = 1 / 8;

/** Bytes that are counted for one purpose. */
export interface Holding {
  bytes: number;
}

interface Claim {
  holding: Holding;
  bytes: number;
  grant(): void;
}

/** Counts what parked calls and outbound replies hold, and makes large replies wait for room. */
export class WaitingMemory {
  private readonly reservation: Reservation;
  private readonly limit: number;
  /** Oldest first. */
  private readonly claims = new Map<Job, Claim[]>();
  /** One call's replies may pass the limit until that call has a thread again, so replies never wait for each other for ever. */
  private overdrawn?: Job;

  constructor(private readonly budget: MemoryBudget) {
    this.reservation = budget.charge('waiting', 0);
    this.limit = budget.usage('waiting').limit;
  }

  hasRoomFor({ progress }: Job): boolean {
    return this.reservation.bytes < this.limit * (progress ? 1 : NEW_CALLS_SHARE);
  }

  /** For memory that is already taken. */
  resize(holding: Holding, bytes: number): void {
    this.reservation.resize(this.reservation.bytes + bytes - holding.bytes);
    holding.bytes = bytes;
  }

  /** Calls `grant` once the holding has grown to this size. */
  claim(job: Job, holding: Holding, bytes: number, grant: () => void): void {
    this.claims.set(job, [...(this.claims.get(job) ?? []), { holding, bytes, grant }]);
    this.grant();
  }

  /** That request has ended, so it wants no more room. */
  dropClaim(job: Job, holding: Holding): void {
    const others = this.claims.get(job)?.filter((claim) => claim.holding !== holding) ?? [];
    if (others.length > 0) this.claims.set(job, others);
    else this.claims.delete(job);
  }

  /** The call has a thread again, and must not wait there for the room of calls that need one. Or it has ended. */
  withdraw(job: Job): void {
    if (this.overdrawn === job) this.overdrawn = undefined;
    if (job.isSettled) this.claims.delete(job);
    else this.admit(job);
    this.grant();
  }

  grant(): void {
    for (const [job, claims] of this.claims) {
      if (!this.fits(claims.reduce((sum, { bytes, holding }) => sum + bytes - holding.bytes, 0))) {
        this.overdrawn ??= job;
        break;
      }
      this.admit(job);
    }
    if (this.overdrawn) this.admit(this.overdrawn);
  }

  private admit(job: Job): void {
    const claims = this.claims.get(job) ?? [];
    this.claims.delete(job);
    for (const claim of claims) {
      this.resize(claim.holding, claim.bytes);
      claim.grant();
    }
  }

  /** Caches count as free, since they give way. */
  private fits(more: number): boolean {
    const { budget, limit } = this;
    const total = this.reservation.bytes + more;
    return (
      total <= limit * ASSURED_SHARE || (total <= limit && more <= budget.free + budget.usage('modules').held)
    );
  }
}
