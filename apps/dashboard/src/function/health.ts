import type { Figures, FunctionSnapshot, FunctionStats, FunctionVersion } from '../api/types';

const FAILING_SHARE = 0.05;
const RECENT_STEPS = 3;

type Calls = Pick<Figures, 'errors' | 'invocations' | 'recovered_errors'>;

/** Leaves out each failed attempt that a later one made good. */
export function withoutRecovered({ errors, invocations, recovered_errors = 0 }: Calls): Calls {
  return { errors: errors - recovered_errors, invocations: invocations - recovered_errors };
}

const shareOf = ({ errors, invocations }: Calls): number => errors / invocations;

/** Judges only the live version, by its latest calls, so that a fix clears the mark at once. */
export function isFailing(
  { status, version, rollout, is_deleted }: FunctionSnapshot,
  stats?: FunctionStats,
): boolean {
  const live = stats?.versions.find((figures) => figures.version === (rollout?.version ?? version));
  if (status !== 'active' || is_deleted || !stats || !live) return false;
  const recent = stats.series.filter(({ invocations }) => invocations > 0).slice(-RECENT_STEPS);
  const least = (key: 'errors' | 'invocations'): number =>
    Math.min(
      withoutRecovered(live)[key],
      recent.reduce((sum, step) => sum + withoutRecovered(step)[key], 0),
    );
  return shareOf({ errors: least('errors'), invocations: least('invocations') }) >= FAILING_SHARE;
}

export function isRollbackTarget({ snapshot, snapshot_version }: FunctionVersion): boolean {
  return !snapshot.is_deleted && snapshot.status !== 'archived' && snapshot_version >= 1;
}

/** A version that ran well at first, or began before the window, is not to blame for what came later. */
function failedFromTheStart({ recorded_at }: FunctionVersion, { series }: FunctionStats): boolean {
  const start = series.findLastIndex(({ time }) => time <= recorded_at);
  const first = series
    .slice(start)
    .filter(({ invocations }) => invocations > 0)
    .slice(0, RECENT_STEPS);
  return start >= 0 && first.some((step) => withoutRecovered(step).errors > 0);
}

export interface Suspicion {
  /** The oldest of the latest run of failing versions. */
  firstBad: FunctionVersion;
  /** The version to roll back to. */
  lastGood: FunctionVersion;
}

/**
 * Finds the change that a failing function's errors began with, if they began with one.
 * Versions that had no calls are skipped. `history` is newest first.
 */
export function suspectChange(history: FunctionVersion[], stats: FunctionStats): Suspicion | undefined {
  let firstBad: FunctionVersion | undefined;
  let lastGood: FunctionVersion | undefined;
  for (const entry of history) {
    const figures = stats.versions.find(({ version }) => version === entry.version);
    if (!figures) continue;
    // If every call of a version was made good by another, the share is NaN, and the version is not good.
    if (shareOf(withoutRecovered(figures)) < FAILING_SHARE) {
      lastGood = entry;
      break;
    }
    firstBad = entry;
  }
  if (!firstBad || !failedFromTheStart(firstBad, stats)) return undefined;
  const { version } = firstBad;
  lastGood ??= history.find(
    (entry) => entry.version < version && entry.snapshot.status === 'active' && isRollbackTarget(entry),
  );
  return lastGood && { firstBad, lastGood };
}
