import fc from 'fast-check';
import { cronProblem, firstRuns, lastRuns, nextRun, runsAfter } from '.';

const NEW_YORK = 'America/New_York';
const runs = (cron: string, zone: string, after: string, count: number) =>
  runsAfter(cron, zone, new Date(after), count).map((time) => time.toISOString().slice(5, 16));

describe('cron times', () => {
  it.each([
    [
      'a skipped time at the jump',
      '30 2 * * *',
      NEW_YORK,
      '2027-03-13T00:00Z',
      ['03-13T07:30', '03-14T07:00', '03-15T06:30'],
    ],
    [
      'several skipped times as one',
      '*/20 2,3 * * *',
      NEW_YORK,
      '2027-03-14T00:00Z',
      ['03-14T07:00', '03-14T07:20'],
    ],
    ['a repeated time once', '30 1 * * *', NEW_YORK, '2027-11-07T00:00Z', ['11-07T05:30', '11-08T06:30']],
    ['no repeat when asked inside it', '30 1 * * *', NEW_YORK, '2027-11-07T06:10Z', ['11-08T06:30']],
    [
      'hourly through a repeat',
      '30 * * * *',
      NEW_YORK,
      '2027-11-07T05:00Z',
      ['11-07T05:30', '11-07T06:30', '11-07T07:30'],
    ],
    ['hourly through a jump', '30 * * * *', NEW_YORK, '2027-03-14T06:00Z', ['03-14T06:30', '03-14T07:30']],
    ['a skipped midnight', '@daily', 'America/Havana', '2027-03-13T12:00Z', ['03-14T05:00', '03-15T04:00']],
    [
      'a jump of half an hour',
      '15 2 * * *',
      'Australia/Lord_Howe',
      '2027-10-02T00:00Z',
      ['10-02T15:30', '10-03T15:15'],
    ],
    ['a date beyond two changes', '0 9 1 1 *', 'Europe/Paris', '2027-01-02T00:00Z', ['01-01T08:00']],
  ])('runs %s', (_, cron, zone, after, expected) => {
    expect(runs(cron, zone, after, expected.length)).toEqual(expected);
  });

  it.each(['0 0 * * 0', '0 0 * * 7', '0 0 * * SUN', '@weekly'])('takes %s for Sunday', (cron) => {
    expect(runs(cron, 'UTC', '2027-01-01T00:00Z', 2)).toEqual(['01-03T00:00', '01-10T00:00']);
  });

  it.each(['0 1 * * 1', '0 0 1 * * 1'])('takes %s for Monday at 01:00', (cron) => {
    expect(runs(cron, 'UTC', '2027-01-01T00:00Z', 2)).toEqual(['01-04T01:00', '01-11T01:00']);
  });

  it('tells a date that never comes from a rare one', () => {
    expect(cronProblem('0 0 30 2 *')).toContain('never fires');
    expect(cronProblem('0 0 29 2 *')).toBeUndefined();
  });

  it('gives the same runs near a clock change, whenever it is asked and from either end', () => {
    const crons = fc.constantFrom(
      '30 2 * * *',
      '30 1 * * *',
      '*/25 * * * *',
      '0 */2 * * *',
      '10 0,40 0-3 * * *',
    );
    const changes = fc.constantFrom(
      [NEW_YORK, '2027-03-14T07:00Z'],
      [NEW_YORK, '2027-11-07T06:00Z'],
      ['Europe/Berlin', '2027-10-31T01:00Z'],
      ['Australia/Lord_Howe', '2027-04-03T15:00Z'],
    );
    const distances = fc.oneof(
      fc.integer({ min: -7_200_000, max: 7_200_000 }),
      fc.integer({ min: -2, max: 2 }),
    );
    fc.assert(
      fc.property(
        crons,
        changes,
        distances,
        fc.integer({ min: 1, max: 9 }),
        (cron, [zone, change], distance, count) => {
          const [start, asked, end] = [-40_000_000, distance, 100_000_000].map(
            (ms) => Date.parse(change) + ms,
          );
          const all = firstRuns(cron, zone, start, end, Infinity);
          expect(nextRun(cron, zone, asked)).toBe(all.find((time) => time > asked));
          expect(lastRuns(cron, zone, start, asked, count)).toEqual(
            all.filter((time) => time <= asked).slice(-count),
          );
        },
      ),
    );
  });
});
