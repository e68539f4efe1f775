import { firstRuns, lastRuns } from '#base/cron';
import { type FunctionState, isActive, type ScheduleTrigger, triggerAs } from '#features/functions/domain';

/** A running worker that is later than this was as good as down. */
const LATENESS_MS = 60_000;
/** Workers' clocks differ a little, and are corrected in small steps. Such a gap is simply waited out. */
const CLOCK_TOLERANCE_MS = 10_000;
const CATCH_UP_RUNS = { skip: 0, latest: 1, all: 1000 };

export function activeSchedule(state: FunctionState): ScheduleTrigger | undefined {
  return isActive(state) ? triggerAs('Schedule', state.trigger) : undefined;
}

/** Whether both versions are active, and tick at the same times. */
export function tickAlike(one: FunctionState, other: FunctionState): boolean {
  const [first, second] = [activeSchedule(one), activeSchedule(other)];
  return !!first && first.cron === second?.cron && first.timezone === second.timezone;
}

/** The ticks to fire, of those after `through` and up to `now`, for a worker that has run since `startedAt`. */
export function ticksDue(
  { cron, timezone, missed }: ScheduleTrigger,
  { through, startedAt, now }: { through: number; startedAt: number; now: number },
): number[] {
  const missedUntil = Math.max(through, startedAt, now - LATENESS_MS);
  return [
    ...lastRuns(cron, timezone, through, missedUntil, CATCH_UP_RUNS[missed]),
    ...firstRuns(cron, timezone, missedUntil, now, Infinity),
  ];
}

/** Whether `time` can only have come from a clock that was ahead of this one. */
export function isFromTheFuture(time: number, now: number): boolean {
  return time > now + CLOCK_TOLERANCE_MS;
}

/**
 * The time after which a schedule's ticks are still to fire, given the `saved` cursor and the time since which it has
 * ticked as it does. A time from the future says nothing, so the last minute is gone through again.
 */
export function resumePoint({ saved, since, now }: { saved: number; since: number; now: number }): number {
  if (isFromTheFuture(since, now)) return now;
  return Math.max(since, isFromTheFuture(saved, now) ? now - LATENESS_MS : saved);
}
