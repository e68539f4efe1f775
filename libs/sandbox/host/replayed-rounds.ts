import type { Completion, HttpAnswer } from '../outbound/exchange';
import type { Exchange, RecordedRound } from './trace';

/** What a recording has for a request. Without an answer, the request never ended. */
export interface Match {
  exchange?: Exchange;
  answer?: HttpAnswer;
}

interface UnderWay extends Match {
  id: number;
  dueAt: number;
}

interface RoundEnd {
  completions: Completion[];
  waitedNs: number;
}

/**
 * Decides which of a replay's overlapping requests end first. While the guest waits just as the recorded one did, each
 * round ends as it did then. Once it does not, each request takes as long as it took.
 */
export class ReplayedRounds {
  private readonly underWay = new Map<number, UnderWay>();
  private count = 0;
  private isInStep = true;

  constructor(private readonly recorded: readonly RecordedRound[]) {}

  start(id: number, match: Match, clock: number): void {
    const tookNs = match.answer ? (match.exchange?.tookNs ?? 0) : Infinity;
    this.underWay.set(id, { ...match, id, dueAt: clock + tookNs });
    this.isInStep &&= match.exchange !== undefined;
  }

  cancel(id: number): void {
    this.underWay.delete(id);
  }

  /** `waitedNs` is infinite if the round would never end. */
  next(limitMs: number | undefined, clock: number): RoundEnd {
    const asRecorded = this.asRecorded(limitMs);
    // The recorded clock readings already hold that wait.
    if (asRecorded) return { completions: this.complete(asRecorded), waitedNs: 0 };
    this.isInStep = false;
    const requests = [...this.underWay.values()];
    const firstAt = Math.max(clock, Math.min(...requests.map(({ dueAt }) => dueAt)));
    const waitedNs = Math.min(firstAt - clock, (limitMs ?? Infinity) * 1e6);
    const due = requests.filter(({ answer, dueAt }) => answer && dueAt <= clock + waitedNs);
    return { completions: this.complete(due), waitedNs };
  }

  private asRecorded(limitMs: number | undefined): UnderWay[] | undefined {
    const round = this.recorded[this.count++];
    if (!this.isInStep || !round || round.limitMs !== limitMs) return undefined;
    const requests = [...this.underWay.values()];
    const completed = round.completed.map((wanted) => requests.find(({ exchange }) => exchange === wanted));
    return completed.every((request) => request !== undefined) ? completed : undefined;
  }

  private complete(requests: UnderWay[]): Completion[] {
    for (const { id } of requests) this.underWay.delete(id);
    return requests.map(({ id, answer }) => ({ id, answer: answer as HttpAnswer }));
  }
}
