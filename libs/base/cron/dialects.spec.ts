import { cronProblem, dialectProblem, firstRuns } from '.';

const FROM = Date.parse('2027-03-01T00:00Z');
const firstRunOf = (cron: string) => new Date(firstRuns(cron, 'UTC', FROM, Infinity, 1)[0]).toUTCString();

describe('expressions for other schedulers', () => {
  it.each([
    ['0 12 * * ? *', 'AWS', '0 12 * * *', 'Mon, 01 Mar 2027 12:00'],
    ['0 12 ? * * *', 'AWS', '0 12 * * *', 'Mon, 01 Mar 2027 12:00'],
    ['cron(15 10 ? * MON-FRI *)', 'AWS', '15 10 * * MON-FRI', 'Mon, 01 Mar 2027 10:15'],
    ['0 8 ? * 3-6 *', 'AWS', '0 8 * * TUE-FRI', 'Tue, 02 Mar 2027 08:00'],
    ['0 8 ? * 6#3 *', 'AWS', '0 8 * * FRI#3', 'Fri, 19 Mar 2027 08:00'],
    ['15 10 ? * 6L 2027', 'AWS', '15 10 * * FRIL', 'Fri, 26 Mar 2027 10:15'],
    ['0/10 3 L * ? *', 'AWS', '0/10 3 L * *', 'Wed, 31 Mar 2027 03:00'],
    ['0 0 12 ? * 1 *', 'Quartz', '0 0 12 * * SUN', 'Sun, 07 Mar 2027 12:00'],
  ])('%s is named, with ours for it', (theirs, dialect, ours, first) => {
    expect(dialectProblem(theirs)).toContain(`${dialect}'s dialect`);
    expect(dialectProblem(theirs)).toContain(`write "${ours}"`);
    expect(cronProblem(ours)).toBeUndefined();
    expect(firstRunOf(ours)).toContain(first);
  });

  it('say that a year cannot be kept, and that a rate is no cron expression', () => {
    expect(dialectProblem('0 12 * * ? 2027')).toContain('which runs in every year');
    expect(dialectProblem('rate(5 minutes)')).toContain('*/5 * * * *');
  });

  it.each(['0 0 12 * * ?', '0 0 12 ? * MON-FRI', '0 12 ? * MON'])('%s is right as it is', (cron) => {
    expect(dialectProblem(cron) ?? cronProblem(cron)).toBeUndefined();
    expect(firstRunOf(cron)).toContain('Mon, 01 Mar 2027 12:00');
  });
});
