import { matchesEveryHour, nextOnClock } from './expression';
import { isRepeated, nextClockChange, offsetAt } from './zones';

/**
 * The first run after `after`, in milliseconds. A time that a clock change skips runs at the jump, and one that it
 * repeats runs the first time. A schedule that runs in every hour is not moved by either. Croner's own zones are not
 * used, since near a change their answer depends on the time from which one asks.
 */
export function nextRun(expression: string, zone: string, after: number): number | undefined {
  const runsEveryHour = matchesEveryHour(expression);
  let offset = offsetAt(zone, after);
  for (let from = after; ;) {
    const onClock = nextOnClock(expression, from + offset);
    if (onClock === undefined) return undefined;
    const time = onClock - offset;
    const change = nextClockChange(zone, offset, from, time);
    if (change === undefined) {
      if (runsEveryHour || !isRepeated(zone, time)) return time;
      from = time;
    } else {
      offset = offsetAt(zone, change);
      if (!runsEveryHour && onClock < change + offset) return change;
      from = change - 1;
    }
  }
}

/** Up to `count` runs after `after`, and none past `until`. */
export function firstRuns(
  expression: string,
  zone: string,
  after: number,
  until: number,
  count: number,
): number[] {
  const runs: number[] = [];
  while (runs.length < count) {
    const time = nextRun(expression, zone, runs.at(-1) ?? after);
    if (time === undefined || time > until) break;
    runs.push(time);
  }
  return runs;
}

/** The last `count` runs of a span, oldest first. It works backwards in windows, so a long span costs little. */
export function lastRuns(
  expression: string,
  zone: string,
  after: number,
  until: number,
  count: number,
): number[] {
  let runs: number[] = [];
  for (let end = until, window = 1000; end > after && runs.length < count;) {
    const start = Math.max(after, end - window);
    const found = firstRuns(expression, zone, start, end, count + 1);
    if (found.length > count) window /= 2;
    else [runs, end, window] = [[...found, ...runs], start, window * 2];
  }
  return runs.slice(Math.max(0, runs.length - count));
}

export function runsAfter(expression: string, zone: string, after: Date, count: number): Date[] {
  return firstRuns(expression, zone, after.getTime(), Infinity, count).map((time) => new Date(time));
}
