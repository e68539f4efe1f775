import { resumePoint, ticksDue } from './ticks';

const at = (time: string) => Date.parse(time.includes('T') ? `${time}Z` : `2027-01-15T${time}Z`);

function due(
  cron: string,
  missed: 'latest' | 'all' | 'skip',
  through: string,
  startedAt: string,
  now: string,
) {
  const times = { through: at(through), startedAt: at(startedAt), now: at(now) };
  return ticksDue({ cron, timezone: 'UTC', missed }, times);
}

describe('the ticks to fire', () => {
  it('after being down from 07:59 to 13:00', () => {
    expect(due('0 8 * * *', 'latest', '07:59', '13:00', '13:00:01')).toEqual([at('08:00')]);
    expect(due('0 8 * * *', 'skip', '07:59', '13:00', '13:00:01')).toEqual([]);
    expect(due('0 */2 * * *', 'latest', '07:59', '13:00', '13:00:01')).toEqual([at('12:00')]);
    expect(due('0 */2 * * *', 'all', '07:59', '13:00', '13:00:01')).toEqual(
      ['08:00', '10:00', '12:00'].map(at),
    );
  });

  it('are the last 1,000 after years of downtime', () => {
    const ticks = due('* * * * * *', 'all', '2020-01-01T00:00', '13:00', '13:00');
    expect([ticks.length, ticks[0], ticks.at(-1)]).toEqual([1000, at('12:43:21'), at('13:00')]);
    expect(due('* * * 1 1 *', 'latest', '2020-01-01T00:00', '13:00', '13:00')).toEqual([
      at('2027-01-01T23:59:59'),
    ]);
  });

  it('include those that a busy worker is seconds late for', () => {
    expect(due('*/10 * * * * *', 'skip', '08:00', '07:00', '08:00:25')).toEqual(
      ['08:00:10', '08:00:20'].map(at),
    );
  });

  it('follow the policy after the machine slept', () => {
    expect(due('0 8 * * *', 'skip', '07:59', '07:00', '13:00')).toEqual([]);
  });

  it('are none when the clock went back', () => {
    expect(due('* * * * * *', 'all', '09:00', '07:00', '08:00')).toEqual([]);
  });
});

describe('a schedule resumes at 12:00', () => {
  it.each([
    ['from its cursor', '11:00', '09:00', '11:00'],
    ['from a later deploy', '09:00', '11:00', '11:00'],
    ['from a cursor that is seconds ahead, so that no tick repeats', '12:00:05', '09:00', '12:00:05'],
    ['a minute back if its cursor is hours ahead', '14:00', '09:00', '11:59'],
    ['but not before its deploy', '14:00', '11:59:30', '11:59:30'],
    ['from the present if it was deployed by a clock that was ahead', '09:00', '14:00', '12:00'],
  ])('%s', (_, saved, since, expected) => {
    expect(resumePoint({ saved: at(saved), since: at(since), now: at('12:00') })).toBe(at(expected));
  });
});
