import { Cron } from 'croner';
import { LRUCache } from 'lru-cache';
import { messageOf } from '#base/errors';

const parsed = new LRUCache<string, Cron>({ max: 10_000 });

/** The next match on a clock that never changes. With no callback a Cron only computes times, and sets no timer. */
export function nextOnClock(expression: string, after: number): number | undefined {
  const cron = parsed.get(expression) ?? new Cron(expression.trim(), { utcOffset: 0, sloppyRanges: true });
  parsed.set(expression, cron);
  return cron.nextRun(new Date(after))?.getTime();
}

export function matchesEveryHour(expression: string): boolean {
  const hours = expression.trim().toLowerCase().split(/\s+/).at(-4) ?? expression.trim().toLowerCase();
  return ['*', '*/1', '0-23', '@hourly'].includes(hours);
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
    return nextOnClock(expression, Date.now()) ? undefined : 'never fires: no date matches it';
  } catch (error) {
    return `is not a cron expression: ${messageOf(error).replace(/^CronPattern: /, '')}`;
  }
}
