import type { FunctionStats, FunctionVersion } from '../api/types';
import { isFailing, suspectChange } from './health';

const minute = (index: number) => new Date(Date.UTC(2026, 0, 1, 0, index)).toISOString();

/** `deployed` has the minute of each version from v1 on. Each minute of `traffic` is [version, calls, errors, recovered]. */
function judge(deployed: number[], traffic: [number, number, number, number?][], status = 'active') {
  const history = deployed
    .map((at, index) => ({
      version: index + 1,
      recorded_at: minute(at),
      snapshot_version: 1,
      snapshot: { version: index + 1, status },
    }))
    .reverse() as FunctionVersion[];
  const total = (rows: typeof traffic) => ({
    invocations: rows.reduce((sum, row) => sum + row[1], 0),
    errors: rows.reduce((sum, row) => sum + row[2], 0),
    recovered_errors: rows.reduce((sum, row) => sum + (row[3] ?? 0), 0),
  });
  const stats = {
    series: traffic.map((row, index) => ({ time: minute(index), ...total([row]) })),
    versions: history
      .map(({ version }) => ({ version, ...total(traffic.filter((row) => row[0] === version)) }))
      .filter(({ invocations }) => invocations > 0),
  } as FunctionStats;
  if (!isFailing(history[0]!.snapshot, stats)) return 'well';
  const suspicion = suspectChange(history, stats);
  return suspicion
    ? `since v${suspicion.firstBad.version}, back to v${suspicion.lastGood.version}`
    : 'failing';
}

const steps = (count: number, row: [number, number, number]) => Array.from({ length: count }, () => row);

describe('finding the change that broke a function', () => {
  it('looks past a later change that fixed nothing', () => {
    expect(
      judge(
        [-9, 1, 2],
        [
          [1, 100, 1],
          [2, 100, 40],
          [3, 100, 45],
        ],
      ),
    ).toBe('since v2, back to v1');
  });

  it('goes back to a version that was seen to work, not to one without calls', () => {
    expect(
      judge(
        [-9, 1, 1],
        [
          [1, 100, 0],
          [3, 100, 40],
        ],
      ),
    ).toBe('since v3, back to v1');
  });

  it('goes back one version when no earlier one had calls in the window', () => {
    expect(
      judge(
        [-9, -5, 1],
        [
          [2, 0, 0],
          [3, 1, 1],
        ],
      ),
    ).toBe('since v3, back to v2');
  });

  it('blames no change for an outage that began later', () => {
    expect(judge([-9, 1], [[1, 100, 0], ...steps(5, [2, 100, 0]), ...steps(3, [2, 100, 100])])).toBe(
      'failing',
    );
    expect(judge([-9, -5], steps(3, [2, 100, 100]))).toBe('failing');
  });

  it('sees a fresh outage in a long, good run', () => {
    expect(judge([-9], [...steps(59, [1, 100, 0]), [1, 100, 60]])).toBe('failing');
  });

  it('does not count an attempt that a later one made good', () => {
    expect(judge([-9], [[1, 2, 1, 1]])).toBe('well');
    expect(
      judge(
        [-9],
        [
          [1, 1, 1, 1],
          [1, 1, 0],
        ],
      ),
    ).toBe('well');
    expect(judge([-9], [[1, 3, 2, 1]])).toBe('failing');
    expect(
      judge(
        [-9, 0, 1],
        [
          [2, 100, 30, 30],
          [3, 100, 40],
        ],
      ),
    ).toBe('since v3, back to v2');
  });

  it('clears at once after a rollback, a pause or a recovery', () => {
    expect(
      judge(
        [-9, 0, 1],
        [
          [2, 100, 90],
          [3, 100, 1],
        ],
      ),
    ).toBe('well');
    expect(judge([-9], [[1, 100, 90]], 'paused')).toBe('well');
    expect(judge([-9], [[1, 100, 90], ...steps(3, [1, 100, 0])])).toBe('well');
  });
});
