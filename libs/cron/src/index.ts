import { Cron } from 'croner';
import { LRUCache } from 'lru-cache';
import { messageOf } from '#lib/errors';

const parsed = new LRUCache<string, Cron>({ max: 10_000 });

/** With no callback a Cron only computes times, and sets no timer. */
function cronOf(expression: string, timezone: string): Cron {
  const key = `${timezone} ${expression}`;
  const cron = parsed.get(key) ?? new Cron(expression.trim(), { timezone, sloppyRanges: true });
  parsed.set(key, cron);
  return cron;
}

export function isTimeZone(name: string): boolean {
  try {
    new Intl.DateTimeFormat('en', { timeZone: name });
    return true;
  } catch {
    return false;
  }
}

/** Why this is no schedule, if it is not. */
export function cronProblem(expression: string): string | undefined {
  const fields = expression.trim().split(/\s+/).length;
  if (!expression.trim().startsWith('@') && fields !== 5 && fields !== 6) {
    return `has ${fields} field${fields === 1 ? '' : 's'}; it needs five, or six with seconds first`;
  }
  // Croner would take anything with a colon for a single date.
  if (expression.includes(':')) return 'is not a cron expression: it holds a colon';
  try {
    return cronOf(expression, 'UTC').nextRun() ? undefined : 'never fires: no date matches it';
  } catch (error) {
    return `is not a cron expression: ${messageOf(error).replace(/^CronPattern: /, '')}`;
  }
}

/** The first `count` times after `after`. A time that a clock change skips runs at the jump; one it repeats runs once. */
export function runsAfter(expression: string, timezone: string, after: Date, count: number): Date[] {
  return cronOf(expression, timezone).nextRuns(count, after);
}
