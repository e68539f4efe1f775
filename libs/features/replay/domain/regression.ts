import { AnnalError } from '#base/errors';
import type { Report } from './report';

const MAX_NAMED = 5;

/** Refuses an upload on which a recorded call failed or, if `strict`, changed. */
export function checkNoRegression(report: Report, strict: boolean): void {
  const { replayed, changed, failed, results } = report;
  const regressions = results.filter(
    ({ outcome }) => outcome === 'failed' || (strict && outcome === 'changed'),
  );
  if (regressions.length === 0) return;

  const named = regressions.slice(0, MAX_NAMED).map(({ invocation_id }) => invocation_id);
  const counts = strict ? `${failed} failed and ${changed} changed` : `${failed} failed`;
  throw new AnnalError(
    'REPLAY_REGRESSION',
    `Of ${replayed} recorded invocations, ${counts} on this upload, so no version was added: ${named.join(', ')}${regressions.length > MAX_NAMED ? ' and more' : ''}`,
    report,
  );
}
