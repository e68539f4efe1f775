const WEEKDAYS = ['SUN', 'MON', 'TUE', 'WED', 'THU', 'FRI', 'SAT'];

/** AWS and Quartz count weekdays from Sunday as 1. A number after `#` or `/` is a count, not a day. */
function namedWeekdays(field: string): string {
  if (field.toUpperCase() === 'L') return 'SAT';
  return field.replace(/(?<![#/\d])[1-7](?!\d)/g, (day) => WEEKDAYS[Number(day) - 1] ?? day);
}

/** Fields that end with the weekday and a year, as we write them. */
function translation(fields: string[]): string {
  const [weekday = '', year] = fields.slice(-2);
  const ours = [...fields.slice(0, -2), namedWeekdays(weekday)].join(' ').replaceAll('?', '*');
  return `write "${ours}"${year === '*' ? '' : ', which runs in every year'}`;
}

/** What to say of an expression that was written for another scheduler, and would mean something else here. */
export function dialectProblem(expression: string): string | undefined {
  const [, wrapper, inner = expression] = /^\s*(cron|rate|at)\((.*)\)\s*$/i.exec(expression) ?? [];
  const fields = inner.trim().split(/\s+/);
  // AWS needs `?` for the day or the weekday. Where seconds come first, those places are the hour and the month.
  if (fields.length === 6 && (wrapper || fields[2] === '?' || fields[4] === '?')) {
    return `is in AWS's dialect, which ends with a year, but here six fields start with seconds; ${translation(fields)}`;
  }
  if (wrapper)
    return `is in AWS's dialect; write a cron expression, such as "*/5 * * * *" for every five minutes`;
  if (fields.length === 7 && fields.includes('?')) {
    return `has 7 fields, as in Quartz's dialect, which ends with a year; ${translation(fields)}`;
  }
  return undefined;
}
